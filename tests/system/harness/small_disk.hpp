#pragma once

#include <carhost/file.hpp>
#include <carhost/testing/support.hpp>

#include <fcntl.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

namespace carhost::testing {

/// A real file system of 16 MiB on a folder, which only this test and the programs that it then starts can
/// see.
class SmallDisk : Pinned {
 public:
  explicit SmallDisk(std::string folder) : folder_(std::move(folder)) {
    ::mkdir(folder_.c_str(), 0711);
    is_mounted_ = ::unshare(CLONE_NEWNS) == 0 && ::mount("", "/", "", MS_REC | MS_PRIVATE, "") == 0 &&
                  ::mount("small", folder_.c_str(), "tmpfs", 0, "size=16m,mode=0711") == 0;
  }
  ~SmallDisk() {
    if (is_mounted_) ::umount2(folder_.c_str(), MNT_DETACH);
  }

  /// If not, it reports the test as skipped.
  bool is_there() const {
    if (!is_mounted_) WARN("skipped: only root can mount a file system");
    SUCCEED();
    return is_mounted_;
  }

  void fill() const {
    const Fd filler(::open(filler_path().c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600));
    const std::string page(4096, 'x');
    while (::write(filler.get(), page.data(), page.size()) > 0) continue;
    REQUIRE(errno == ENOSPC);
  }
  void make_room() const { REQUIRE(::unlink(filler_path().c_str()) == 0); }

  /// No file on it may be open for writing.
  void make_read_only() const { REQUIRE(::mount("", folder_.c_str(), "", MS_REMOUNT | MS_RDONLY, "") == 0); }

 private:
  std::string filler_path() const { return folder_ + "/filler"; }

  std::string folder_;
  bool is_mounted_ = false;
};

}  // namespace carhost::testing
