#include "config/image.hpp"

#include "config/elf.hpp"
#include "config/files.hpp"
#include "config/signature.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace carhost::config {
namespace {

/// Checks the library's first page, and gives text that changes whenever the file does.
Result<std::string> stamp_library(const std::string& path) {
  const Fd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat info {};
  if (!file || ::fstat(file.get(), &info) != 0) return errno_error(path);
  std::string start(4096, '\0');
  start.resize(
      static_cast<std::size_t>(std::max<ssize_t>(::pread(file.get(), start.data(), start.size(), 0), 0)));
  if (const Status status = check_shared_object(start, static_cast<std::size_t>(info.st_size)); !status)
    return status.error().within(path);
  return cat(info.st_dev, ' ', info.st_ino, ' ', info.st_size, ' ', info.st_ctim.tv_sec, '.',
             info.st_ctim.tv_nsec);
}

Status check_writers(const runtime::Descriptor& descriptor) {
  CARHOST_TRY(check_only_owner_can_write(descriptor.path));
  CARHOST_TRY(check_only_owner_can_write(descriptor.library_path()));
  for (const runtime::InterfaceRef& provided : descriptor.provides) {
    CARHOST_TRY(check_only_owner_can_write(descriptor.schema_path(provided.name)));
  }
  return {};
}

}  // namespace

std::shared_ptr<const runtime::Schema> Image::schema_of(std::string_view interface) const {
  for (const auto& schema : schemas) {
    if (schema->name == interface) return schema;
  }
  return nullptr;
}

Result<Fd> sealed_file(const std::string& name, std::string_view bytes) {
  Fd file(::memfd_create(name.c_str(), MFD_CLOEXEC | MFD_ALLOW_SEALING));
  while (file && !bytes.empty()) {
    const ssize_t count = ::write(file.get(), bytes.data(), bytes.size());
    if (count < 0) break;
    bytes.remove_prefix(static_cast<std::size_t>(count));
  }
  if (!file || !bytes.empty() ||
      ::fcntl(file.get(), F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
    return errno_error(cat("cannot copy ", name, " to memory"));
  }
  return file;
}

Result<Fd> ImageMaker::sealed_copy(const std::string& name, std::string_view bytes) {
  CARHOST_TRY(check_shared_object(bytes, bytes.size()));
  Fd& copy = copies_[digest(bytes)];
  if (!copy) copy = CARHOST_TRY(sealed_file(name, bytes));
  return copy;
}

Result<ImagePtr> ImageMaker::make(const PackagePtr& package, const Trust& trust,
                                  const PluginOptions& options) {
  const runtime::Descriptor& descriptor = package->descriptor;
  CARHOST_TRY(runtime::check_abi(descriptor));
  CARHOST_TRY(runtime::check_defaults(descriptor.settings));
  if (!trust.development) CARHOST_TRY(check_writers(descriptor));
  const std::string stamp = CARHOST_TRY(stamp_library(descriptor.library_path()));
  const bool has_changed = first_stamps_.emplace(descriptor.library_path(), stamp).first->second != stamp;
  const bool must_copy = options.sandbox.is_wanted() || has_changed || !trust.keys.empty();
  // A child maps its library again after each crash, when the file may be another.
  const bool should_copy = options.is_isolated || !package->is_built_in;

  SignedFiles files = CARHOST_TRY(read_signed_files(*package, must_copy || should_copy));
  if (!trust.keys.empty()) CARHOST_TRY(verify_package(*package, files, trust.keys));

  const auto image = std::make_shared<Image>(
      Image{package, {}, {}, cat(descriptor.path, ' ', stamp, package->descriptor_bytes)});
  for (const runtime::InterfaceRef& provided : descriptor.provides) {
    std::string& bytes = files[provided.name + ".bfbs"];
    image->build += cat(' ', std::hash<std::string>()(bytes));
    image->schemas.push_back(CARHOST_TRY(runtime::parse_schema(descriptor, provided, std::move(bytes))));
  }
  // A library that finds its own libraries through $ORIGIN must be mapped from its folder the first time.
  const std::string& library = files[descriptor.library];
  if (must_copy || (should_copy && library.find("$ORIGIN") == std::string::npos)) {
    image->copy = CARHOST_TRY(sealed_copy(descriptor.library, library));
  }
  return image;
}

}  // namespace carhost::config
