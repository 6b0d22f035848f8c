#include "runner/confine.hpp"

#include <fcntl.h>
#include <grp.h>
#include <linux/capability.h>
#include <linux/landlock.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <map>

namespace carhost::runner {
namespace {

// Debian 12's headers stop at Landlock's second version.
struct Ruleset {
  std::uint64_t file_access;
  std::uint64_t network_access;
  std::uint64_t scopes;
};
constexpr std::uint64_t kTruncate = 1U << 14;
constexpr std::uint64_t kDeviceIoctl = 1U << 15;
constexpr std::uint64_t kScopeSignals = 1U << 1;
constexpr std::uint64_t kReadAccess =
    LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR;
constexpr std::uint64_t kAccessOfFiles = LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE |
                                         LANDLOCK_ACCESS_FS_WRITE_FILE | kTruncate | kDeviceIoctl;

Error cannot_enforce(std::string_view what) { return errno_error(cat("the kernel cannot enforce ", what)); }

std::uint64_t known_access(long version) {
  const int bits = version >= 5 ? 16 : static_cast<int>(12 + std::min(version, 3L));
  return (std::uint64_t{1} << bits) - 1;
}

Status allow_path(const Fd& ruleset, const std::string& path, std::uint64_t access) {
  const Fd file(::open(path.c_str(), O_PATH | O_CLOEXEC));
  struct stat info {};
  if (!file || ::fstat(file.get(), &info) != 0) return errno_error("the sandbox cannot be given " + path);
  const landlock_path_beneath_attr rule{S_ISDIR(info.st_mode) ? access : access & kAccessOfFiles, file.get()};
  if (::syscall(SYS_landlock_add_rule, ruleset.get(), LANDLOCK_RULE_PATH_BENEATH, &rule, 0) != 0)
    return cannot_enforce("access to " + path);
  return {};
}

Status allow_paths(const Fd& ruleset, const Confinement& confinement, std::uint64_t all) {
  // What any library needs to be loaded and to run. Not every system has each of them.
  for (const char* path : {"/usr/lib", "/usr/lib64", "/usr/local/lib", "/lib", "/lib64", "/etc/ld.so.cache",
                           "/dev/urandom", "/proc/self"}) {
    if (::access(path, F_OK) == 0) CARHOST_TRY(allow_path(ruleset, path, kReadAccess));
  }
  CARHOST_TRY(allow_path(ruleset, "/dev/null", all));
  for (const std::string& path : confinement.read_paths) CARHOST_TRY(allow_path(ruleset, path, kReadAccess));
  for (const std::string& path : confinement.write_paths) CARHOST_TRY(allow_path(ruleset, path, all));
  return {};
}

Status apply_landlock(const Confinement& confinement, long version) {
  const Ruleset wanted{confinement.limits_paths ? known_access(version) : 0, 0,
                       version >= 6 ? kScopeSignals : 0};
  if (wanted.file_access == 0 && wanted.scopes == 0) return {};
  const Fd ruleset(static_cast<int>(::syscall(SYS_landlock_create_ruleset, &wanted, sizeof wanted, 0)));
  if (!ruleset) return cannot_enforce("the sandbox with Landlock");
  if (confinement.limits_paths) CARHOST_TRY(allow_paths(ruleset, confinement, wanted.file_access));
  return ::syscall(SYS_landlock_restrict_self, ruleset.get(), 0) == 0
             ? Status()
             : cannot_enforce("the sandbox with Landlock");
}

Status drop_privileges(const Confinement& confinement) {
  if (confinement.uid && *confinement.uid != ::geteuid()) {
    const uid_t uid = *confinement.uid;
    const gid_t gid = confinement.groups.at(0);
    if (::setgroups(confinement.groups.size(), confinement.groups.data()) != 0 ||
        ::setresgid(gid, gid, gid) != 0 || ::setresuid(uid, uid, uid) != 0) {
      return errno_error(cat("the host cannot run a plugin as uid ", uid));
    }
  }
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  const std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
  return ::syscall(SYS_capset, &header, none.data()) == 0 ? Status()
                                                          : cannot_enforce("the loss of capabilities");
}

class Filter {
 public:
  void deny(int call, int error = EPERM) {
    ok_ = ok_ && ::seccomp_rule_add_array(context_.get(), SCMP_ACT_ERRNO(error), call, 0, nullptr) == 0;
  }
  void deny_if(int call, scmp_arg_cmp condition) {
    ok_ = ok_ && ::seccomp_rule_add_array(context_.get(), SCMP_ACT_ERRNO(EPERM), call, 1, &condition) == 0;
  }

  Status load() {
    const int result = ok_ ? ::seccomp_load(context_.get()) : -EINVAL;
    errno = -result;
    return result == 0 ? Status() : cannot_enforce("the sandbox with seccomp");
  }

 private:
  std::unique_ptr<void, void (*)(void*)> context_{::seccomp_init(SCMP_ACT_ALLOW), ::seccomp_release};
  bool ok_ = context_ != nullptr;
};

void deny_other_families(Filter& filter, const std::vector<std::string>& network) {
  const std::multimap<std::string_view, unsigned> families = {
      {"unix", AF_UNIX},  {"ip", AF_INET},         {"ip", AF_INET6},
      {"can", AF_CAN},    {"netlink", AF_NETLINK}, {"bluetooth", AF_BLUETOOTH},
      {"vsock", AF_VSOCK}};
  std::vector<unsigned> allowed;
  for (const auto& [name, family] : families) {
    if (contains(network, name)) allowed.push_back(family);
  }
  for (unsigned family = 0; family < AF_MAX; ++family) {
    if (!contains(allowed, family)) filter.deny_if(SCMP_SYS(socket), {0, SCMP_CMP_EQ, family, 0});
  }
  filter.deny_if(SCMP_SYS(socket), {0, SCMP_CMP_GE, AF_MAX, 0});
}

Status apply_seccomp(const Confinement& confinement, long landlock_version) {
  Filter filter;
  // Ways into other processes, and around the other rules. The host knows a sandbox's processes by their
  // session, and ends them by their group.
  for (const int call : {SCMP_SYS(ptrace), SCMP_SYS(process_vm_readv), SCMP_SYS(process_vm_writev),
                         SCMP_SYS(pidfd_getfd), SCMP_SYS(setsid), SCMP_SYS(setpgid), SCMP_SYS(unshare),
                         SCMP_SYS(setns), SCMP_SYS(bpf), SCMP_SYS(perf_event_open)}) {
    filter.deny(call);
  }
  filter.deny(SCMP_SYS(io_uring_setup), ENOSYS);
  // Without capabilities, every other namespace needs a user namespace. A filter cannot see the flags of
  // clone3.
  filter.deny_if(SCMP_SYS(clone), {0, SCMP_CMP_MASKED_EQ, CLONE_NEWUSER, CLONE_NEWUSER});
  filter.deny(SCMP_SYS(clone3), ENOSYS);
  if (confinement.limits_network) deny_other_families(filter, confinement.network);
  if (confinement.limits_paths) {
    // Landlock leaves modes and owners alone, and before its third version truncation too.
    for (const int call :
         {SCMP_SYS(chmod), SCMP_SYS(fchmodat), SCMP_SYS(chown), SCMP_SYS(lchown), SCMP_SYS(fchownat)})
      filter.deny(call);
  }
  if (confinement.limits_paths && landlock_version < 3) {
    filter.deny(SCMP_SYS(truncate));
    filter.deny(SCMP_SYS(openat2), ENOSYS);
    filter.deny_if(SCMP_SYS(open), {1, SCMP_CMP_MASKED_EQ, O_ACCMODE | O_TRUNC, O_RDONLY | O_TRUNC});
    filter.deny_if(SCMP_SYS(openat), {2, SCMP_CMP_MASKED_EQ, O_ACCMODE | O_TRUNC, O_RDONLY | O_TRUNC});
  }
  return filter.load();
}

}  // namespace

Status confine(const Confinement& confinement) {
  const long landlock_version =
      ::syscall(SYS_landlock_create_ruleset, nullptr, 0, LANDLOCK_CREATE_RULESET_VERSION);
  if (confinement.limits_paths && landlock_version < 1)
    return cannot_enforce("read_paths and write_paths, which need Landlock");
  // The paths are opened while the process still has the host's rights.
  CARHOST_TRY(apply_landlock(confinement, landlock_version));
  if (confinement.memory_limit_mb > 0) {
    const auto bytes = static_cast<rlim_t>(confinement.memory_limit_mb) << 20;
    const rlimit limit{bytes, bytes};
    if (::setrlimit(RLIMIT_DATA, &limit) != 0) return cannot_enforce("the memory limit");
  }
  CARHOST_TRY(drop_privileges(confinement));
  return apply_seccomp(confinement, landlock_version);
}

}  // namespace carhost::runner
