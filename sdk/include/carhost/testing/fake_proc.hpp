// A stand-in for /proc, for the tests of plugins that use <carhost/procfs.hpp>. It belongs to the test's
// thread.
#pragma once

#include <carhost/procfs.hpp>
#include <carhost/testing/support.hpp>

#include <unistd.h>

namespace carhost::testing {

/// Failures throw.
class FakeProc : public TempDir {
 public:
  /// Adds a process, or changes it.
  void put(const procfs::ProcessInfo& process) const {
    const std::string folder = cat(process.pid, '/');
    const procfs::IoCounters io = process.io.value_or(procfs::IoCounters{});
    write(folder + "stat", cat(process.pid, " (", process.name, ") S ", process.parent,
                               " 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 0 ", process.start_ticks, " 0\n"));
    write(folder + "status", cat("Uid:\t", process.uid, '\t', process.uid, "\t0\t0\n"));
    write(folder + "cgroup", cat("0::", process.cgroup, '\n'));
    write(folder + "io",
          cat("rchar: ", io.read_chars, "\nwchar: ", io.written_chars, "\nread_bytes: ", io.read_bytes,
              "\nwrite_bytes: ", io.written_bytes, "\ncancelled_write_bytes: ", io.cancelled_bytes));
    const std::string link = *this / (folder + "exe");
    ::unlink(link.c_str());
    if (!process.program.empty() && ::symlink(process.program.c_str(), link.c_str()) != 0)
      Status(errno_error(link)).value();
  }

  void remove(int pid) const { ::unlink((*this / cat(pid, "/stat")).c_str()); }

  void put_disk(const procfs::DiskCounters& disk) const {
    write("diskstats", cat("179 0 mmcblk0 0 0 0 0 0 0 ", disk.written_bytes / 512, " 0 0 0 0 0 0 0 0 ",
                           disk.flushes, " 0\n"));
  }
};

}  // namespace carhost::testing
