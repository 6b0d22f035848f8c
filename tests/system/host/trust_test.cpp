#include "bare_system.hpp"

#include <seccomp.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace {

struct SignedSystem : BareSystem {
  SignedSystem() : BareSystem("trusted_keys = [\"oem.pub\"]\n") {
    for (const char* name : {"oem", "stranger"})
      REQUIRE(ctl({"plugin", "keygen", folder / name}).status == 0);
    REQUIRE(ctl({"plugin", "sign", descriptor, "--key", folder / "oem.key"}).status == 0);
    options.environment = {"SPECIMEN_MARK=" + folder / "mark"};
  }

  bool has_any_code_run() const { return ::access((folder / "mark").c_str(), F_OK) == 0; }
  Output verify() const { return ctl({"plugin", "verify", descriptor, "--key", folder / "oem.pub"}); }
  void change_byte(const std::string& name, std::string_view near) const {
    std::string bytes = read_file(folder / name).value();
    bytes.at(bytes.find(near) + 1) ^= 1;
    folder.write(name, bytes);
  }

  const std::string descriptor = install("one", kProvidesSpecimen);
};

bool kernel_has_landlock() {
  if (::syscall(SYS_landlock_create_ruleset, nullptr, 0, 1) > 0) return true;
  WARN("skipped: this kernel has no Landlock");
  SUCCEED();
  return false;
}

}  // namespace

TEST_CASE("a signed plugin runs, from the bytes that were verified") {
  SignedSystem system;
  CHECK(system.verify().status == 0);
  CHECK(system.ctl({"plugin", "keygen", system.folder / "oem"}).status == 1);
  system.start();
  CHECK(system.act("build") == "A");
  CHECK(system.has_any_code_run());
  CHECK_THAT(read_file(cat("/proc/", system.plugin("one").pid, "/maps")).value(),
             Contains("memfd:one.so") && !Contains("plugins/one/one.so"));

  const std::string unsigned_plugin = system.install("other", kProvidesSpecimen, 'B', "elsewhere");
  CHECK_THAT(system.ctl({"plugin", "swap", "one", unsigned_plugin}).err, Contains("not signed"));
  system.change_byte("plugins/one/one.so", "specimen-build-A");
  CHECK_THAT(system.ctl({"plugin", "restart", "one"}).err, Contains("does not match"));
  CHECK(system.act("generation") == "1");
}

TEST_CASE("a changed or untrusted plugin is refused before any of its code runs") {
  SignedSystem system;
  std::string message = "the signature does not match";
  SECTION("the library") { system.change_byte("plugins/one/one.so", "specimen-build-A"); }
  SECTION("plugin.toml") { system.change_byte("plugins/one/plugin.toml", "Sends a count"); }
  SECTION("a schema") { system.change_byte("plugins/one/specimen.bfbs", "Makes a test plugin"); }
  SECTION("another key") {
    REQUIRE(
        system.ctl({"plugin", "sign", system.descriptor, "--key", system.folder / "stranger.key"}).status ==
        0);
    message = "a key that is not trusted";
  }
  SECTION("no signature") {
    ::unlink((system.folder / "plugins/one/plugin.sig").c_str());
    message = "not signed";
  }
  CHECK(system.verify().status == 1);
  system.start();
  CHECK(system.plugin("one").state == "failed");
  CHECK_THAT(system.plugin("one").reason, Contains(message));
  CHECK_FALSE(system.has_any_code_run());
}

TEST_CASE("outside development, what other users can write is refused") {
  if (!runs_once()) return;
  BareSystem system("development = false\n");
  system.install("one", kProvidesSpecimen);
  SECTION("a manifest") {
    ::chmod(system.manifest_path().c_str(), 0666);
    const Output output = run(system.command());
    CHECK(output.status == 2);
    CHECK_THAT(output.err, Contains("other users can write " + system.manifest_path()));
  }
  SECTION("a plugin") {
    const std::string path = system.folder / GENERATE("plugins/one/one.so", "plugins/one/plugin.toml",
                                                      "plugins/one/specimen.bfbs", "plugins");
    ::chmod(path.c_str(), 0777);
    system.start();
    CHECK_THAT(system.plugin("one").reason, Contains("other users can write " + path));
    system.write_manifest("");
    system.restart();
    CHECK(system.act("build") == "A");
  }
}

TEST_CASE("a sandboxed plugin has only the files and networks that it was given") {
  if (!runs_once() || !kernel_has_landlock()) return;
  BareSystem system(
      "[plugins.one]\nisolation = \"process\"\nread_paths = [\"given\"]\nwrite_paths = "
      "[\"scratch\"]\nnetwork = [\"unix\"]\n"
      "[config.one]\ninput = \"setting.txt\"\n");
  system.install("one", kProvidesSpecimen);
  for (const char* name : {"given/file", "scratch/file", "setting.txt", "secret"})
    system.folder.write(name, "content");
  system.start();
  CHECK(system.act("read", system.folder / "given/file") == "content");
  CHECK(system.act("read", system.folder / "setting.txt") == "content");
  CHECK_THAT(system.act("read", system.folder / "secret"), Contains("Permission denied"));
  CHECK_THAT(system.act("write", system.folder / "given/file"), Contains("Permission denied"));
  CHECK(system.act("write", system.folder / "scratch/file") == "done");
  CHECK(system.act("write", system.act("data-dir") + "/file") == "done");
  CHECK(system.act("store", "through the host") == "done");
  CHECK_THAT(system.act("read", system.folder / "state/store/one.db"), Contains("Permission denied"));

  CHECK(system.act("socket", cat(AF_UNIX)) == "done");
  CHECK_THAT(system.act("socket", cat(AF_INET)), Contains("not permitted"));
  // As the host's own user it would hold every permission there.
  CHECK_THAT(system.act("connect", system.socket_path()), Contains("the host refused"));
  CHECK_THAT(system.act("read", "/proc/self/status"),
             Contains("NoNewPrivs:\t1") && Contains("CapEff:\t0000000000000000"));
}

TEST_CASE("a sandboxed plugin runs as its user") {
  if (!runs_once() || !can_be_other_users()) return;
  BareSystem system(
      "[plugins.one]\nisolation = \"process\"\nuser = 4001\n[plugins.two]\nisolation = \"process\"\nuser = "
      "\"no-such-user\"\n");
  system.install("one", kProvidesSpecimen);
  system.install("two");
  ::chmod((system.folder / "plugins").c_str(), 0700);
  system.start();
  CHECK(system.act("uid") == "4001");
  CHECK(system.act("write", system.act("data-dir") + "/file") == "done");
  CHECK_THAT(system.plugin("two").reason, Contains("there is no user 'no-such-user'"));
}

#ifndef CARHOST_SANITIZED  // A sanitizer reserves terabytes.
TEST_CASE("a sandboxed plugin stays within its memory limit") {
  if (!runs_once()) return;
  BareSystem system("[plugins.one]\nisolation = \"process\"\nmemory_limit_mb = 64\n");
  system.install("one", kProvidesSpecimen);
  system.start();
  CHECK(system.act("allocate", "16") == "done");
  CHECK_THAT(system.act("allocate", "64"), Contains("Cannot allocate memory"));
}
#endif

TEST_CASE("where the kernel cannot enforce a sandbox, the plugin is not started") {
  if (!runs_once()) return;
  BareSystem system("[plugins.one]\nisolation = \"process\"\nread_paths = []\n");
  system.install("one", kProvidesSpecimen);
  // To the host and its children, this looks like a kernel that was built without Landlock.
  system.options = {{"SPECIMEN_MARK=" + system.folder / "mark"}, [] {
                      scmp_filter_ctx filter = ::seccomp_init(SCMP_ACT_ALLOW);
                      ::seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SYS_landlock_create_ruleset, 0);
                      ::seccomp_load(filter);
                    }};
  system.start();
  CHECK(system.plugin("one").state == "failed");
  CHECK_THAT(system.plugin("one").reason,
             Contains("the kernel cannot enforce read_paths and write_paths, which need Landlock"));
  CHECK(::access((system.folder / "mark").c_str(), F_OK) != 0);
}

TEST_CASE("plugin check says whether a plugin fits") {
  if (!runs_once()) return;
  BareSystem system;
  std::string lines = kProvidesSpecimen;
  std::string library;
  std::string finding;
  SECTION("it does") {}
  SECTION("a need is missing") {
    lines += "needs = { teleport = \"1.0\" }";
    finding = "it needs 'teleport'";
  }
  SECTION("a need is too new") {
    lines += "needs = { host = \"1.99\" }";
    finding = "it needs host 1.99";
  }
  SECTION("its version is not its schema's") {
    lines = "provides = { specimen = \"1.5\" }";
    finding = "its schema has version 1.0";
  }
  SECTION("a default is out of range") {
    lines += "[settings.level]\ntype = \"int\"\nmax = 3\ndefault = 4";
    finding = "plugin.toml:8: 'level' is out of range";
  }
  SECTION("its table is of another ABI") {
    library = "WRONG_MAJOR";
    finding = "built for ABI 2.0";
  }
  SECTION("it exports the wrong symbols") {
    library = "NO_ENTRY";
    finding = "does not export carhost_plugin_entry";
  }
  const std::string descriptor = system.install("one", lines);
  if (!library.empty())
    system.folder.write("plugins/one/one.so",
                        read_file(built(cat("tests/system/host/misfit-", library, ".so"))).value());
  const Output output = system.ctl({"plugin", "check", descriptor});
  INFO(output);
  CHECK(output.status == (finding.empty() ? 0 : 1));
  CHECK_THAT(output.out, Contains(finding.empty() ? "carhost_plugin_entry alone" : finding));
}
