#include "sysfs.hpp"

#include <carhost/file.hpp>

#include <fcntl.h>
#include <sys/inotify.h>
#include <unistd.h>

#include <array>
#include <cerrno>

namespace carhost::system_linux {

std::string read_attribute(const std::string& path) {
  return std::string(trim(read_file(path).value_or({})));
}

Status write_attribute(const std::string& path, std::string_view text) {
  const Fd file(::open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC));
  if (!file || ::write(file.get(), text.data(), text.size()) < 0) {
    return errno_error(cat("writing ", text, " to ", path));
  }
  return {};
}

Result<Handle> watch_folders(Context& context, const std::vector<std::string>& folders,
                             Callback<void()> changed) {
  const Fd events(::inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
  if (!events) return errno_error("inotify");
  for (const std::string& folder : folders) {
    const int watch = ::inotify_add_watch(events.get(), folder.c_str(), IN_MODIFY | IN_MOVED_TO | IN_DELETE);
    if (watch < 0 && errno != ENOENT) return errno_error(cat("watching ", folder));
  }
  return context.watch_fd(events, CARHOST_READABLE,
                          [fd = events.get(), changed = std::move(changed)](std::uint32_t) {
                            std::array<char, 4096> ignored{};
                            if (::read(fd, ignored.data(), ignored.size()) > 0) changed();
                          });
}

}  // namespace carhost::system_linux
