#include <carhost/fd.hpp>
#include <carhost/file.hpp>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <utility>

namespace carhost {

Result<std::string> read_file(const std::string& path, std::size_t limit) {
  // Without O_NONBLOCK, opening a FIFO would wait for a writer.
  const Fd file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat info {};
  if (!file || ::fstat(file.get(), &info) != 0) return errno_error(path);
  if (!S_ISREG(info.st_mode)) return invalid_argument(path, ": not a regular file");
  const auto too_large = [&] {
    return invalid_argument(path, ": larger than the limit of ", limit, " bytes");
  };
  if (std::cmp_greater(info.st_size, limit)) return too_large();

  // Files in /proc and /sys do not know their size.
  std::string content(static_cast<std::size_t>(info.st_size) + 1, '\0');
  std::size_t size = 0;
  while (size <= limit) {
    if (size == content.size()) content.resize(size * 2 + 4096);
    const ssize_t count = ::read(file.get(), content.data() + size, content.size() - size);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return errno_error(path);
    if (count == 0) {
      content.resize(size);
      return content;
    }
    size += static_cast<std::size_t>(count);
  }
  return too_large();
}

Result<std::string> read_text_file(const std::string& path, std::size_t limit) {
  auto text = decode_text(CARHOST_TRY(read_file(path, limit)));
  if (!text) return text.error().within(path);
  return text;
}

namespace {
bool write_durably(int fd, std::string_view content) {
  while (!content.empty()) {
    const ssize_t count = ::write(fd, content.data(), content.size());
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) content.remove_prefix(static_cast<std::size_t>(count));
  }
  return ::fsync(fd) == 0;
}
}  // namespace

Status write_file(const std::string& path, std::string_view content, unsigned mode) {
  std::string temporary = path + ".XXXXXX";
  const Fd file(::mkostemp(temporary.data(), O_CLOEXEC));
  if (!file) return errno_error(path);
  if (::fchmod(file.get(), mode) != 0 || !write_durably(file.get(), content) ||
      ::rename(temporary.c_str(), path.c_str()) != 0) {
    Error error = errno_error(path);
    ::unlink(temporary.c_str());
    return error;
  }
  const std::size_t slash = path.rfind('/');
  const std::string folder_path = slash == std::string::npos ? "." : path.substr(0, slash + 1);
  const Fd folder(::open(folder_path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder && ::fsync(folder.get()) != 0) return errno_error(path);
  return {};
}

int line_at(std::string_view text, std::size_t offset) {
  text = text.substr(0, offset);
  return 1 + static_cast<int>(std::count(text.begin(), text.end(), '\n'));
}

}  // namespace carhost
