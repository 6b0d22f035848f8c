#include <carhost/fd.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

namespace carhost {

Fd::Fd(int fd) {
  if (fd < 0) return;
  fd_ = std::shared_ptr<const int>(new int(fd), [](const int* owned) {
    const int earlier_error = errno;
    ::close(*owned);
    delete owned;
    errno = earlier_error;
  });
}

Fd Fd::duplicate(int fd) { return Fd(::fcntl(fd, F_DUPFD_CLOEXEC, 3)); }

}  // namespace carhost
