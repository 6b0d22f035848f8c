#include "sway.hpp"

#include <carhost/file.hpp>

#include <sys/stat.h>
#include <unistd.h>

namespace carhost::testing {
namespace {

constexpr int kNobodysId = 65534;
constexpr std::size_t kPixels = std::size_t{640} * 360;

}  // namespace

Sway::Sway() {
  REQUIRE(::chmod(folder.path().c_str(), 0755) == 0);
  REQUIRE(::mkdir(runtime_.c_str(), 0700) == 0);
  if (::geteuid() == 0) REQUIRE(::chown(runtime_.c_str(), kNobodysId, kNobodysId) == 0);
  // The build tree may be closed to sway's account.
  for (const char* helper : {"carhost-launch", "carhost-cover"}) {
    REQUIRE(write_file(folder / helper, read_file(built(cat("libexec/carhost/", helper))).value(), 0755));
  }
  folder.write("config",
               "xwayland disable\nswaybg_command -\ndefault_border none\noutput * resolution 640x360\n");
}

Sway::~Sway() { kill(); }

bool Sway::is_installed() {
  const bool has_programs =
      run({"sh", "-c", "for p in sway foot grim wtype setpriv; do command -v $p || exit 1; done"}).status ==
      0;
  if (has_programs && ::access(built("libexec/carhost/carhost-launch").c_str(), X_OK) == 0) return true;
  WARN("skipped: it needs sway, foot, grim, wtype, setpriv and the driver apps-sway");
  SUCCEED();
  return false;
}

std::vector<std::string> Sway::as_its_user(const std::vector<std::string>& command) const {
  std::vector<std::string> all{"setpriv", "--pdeathsig=KILL"};
  if (::geteuid() == 0)
    all.insert(all.end(), {cat("--reuid=", kNobodysId), cat("--regid=", kNobodysId), "--clear-groups"});
  all.insert(all.end(),
             {"env", "-i", "--chdir=" + runtime_, "PATH=/usr/bin:/bin", "LANG=C.UTF-8", "HOME=" + runtime_,
              "XDG_RUNTIME_DIR=" + runtime_, "DBUS_SESSION_BUS_ADDRESS=unix:path=" + file("no-bus"),
              "DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + file("no-bus"), "WAYLAND_DISPLAY=wayland-1",
              "WLR_BACKENDS=headless", "WLR_RENDERER=pixman", "WLR_HEADLESS_OUTPUTS=2"});
  all.insert(all.end(), command.begin(), command.end());
  return all;
}

void Sway::start() {
  process_ = std::make_unique<Process>(as_its_user({"sway", "--config", folder / "config"}));
  const bool answers = eventually([this] { return process_->has_ended() || command("nop").status == 0; });
  INFO(process_->err());
  REQUIRE((answers && !process_->has_ended()));
}

void Sway::kill() { process_.reset(); }

Output Sway::command(const std::string& text) const {
  const auto uid = ::geteuid() == 0 ? kNobodysId : ::geteuid();
  return client({"swaymsg", "-s", file(cat("sway-ipc.", uid, '.', process_->pid(), ".sock")), text});
}

std::string Sway::manifest() const {
  return cat("[hal]\napps = ['apps-sway']\n[config.apps-sway]\nsocket = '", file("sway-ipc.*.sock"),
             "'\nhelpers = '", folder.path(), "'\n[config.package]\nsystem_folders = ['", folder / "apps",
             "']\n");
}

void Sway::install(const std::string& id, const std::string& colour, const std::string& more) const {
  folder.write(cat("apps/", id, ".desktop"),
               cat("[Desktop Entry]\nType=Application\nName=", id, "\nExec=foot --app-id=", id,
                   " -o colors.background=", colour, " tee -a ", file(id + ".keys"), '\n', more));
}

std::string Sway::typed_into(const std::string& id) const {
  return read_file(file(id + ".keys")).value_or("");
}

std::set<std::string> Sway::colours(int port) const {
  const std::string image = client({"grim", "-t", "ppm", "-o", cat("HEADLESS-", port + 1), "-"}).out;
  if (image.size() < 3 * kPixels) return {};
  const auto* pixel = reinterpret_cast<const unsigned char*>(image.data() + image.size() - 3 * kPixels);
  std::map<std::uint32_t, std::size_t> counts;
  constexpr std::size_t kStep = 7;
  for (std::size_t i = 0; i < 3 * kPixels; i += 3 * kStep)
    ++counts[(pixel[i] * 256U + pixel[i + 1]) * 256U + pixel[i + 2]];
  std::set<std::string> found;
  for (const auto& [colour, count] : counts) {
    if (count * kStep * 10 >= kPixels) found.insert(hex(colour, 6).substr(2));
  }
  return found;
}

void Sway::keep_screenshot(const std::string& name) const {
  const char* kept =
      std::getenv("CARHOST_SCREENSHOTS");  // NOLINT(concurrency-mt-unsafe): tests have one thread
  if (kept != nullptr) CHECK(write_file(cat(kept, '/', name, ".png"), client({"grim", "-"}).out));
}

}  // namespace carhost::testing
