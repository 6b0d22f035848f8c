#include "daemon/options.hpp"

#include "config/files.hpp"

#include <carhost/client.hpp>

#include <unistd.h>
#include <boost/program_options/errors.hpp>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>

#include <cstdlib>

namespace carhost::daemon {
namespace {

constexpr const char* kDefaultManifests = "/etc/carhost";
constexpr const char* kHelp = R"(Usage: carhostd [OPTION]...
Runs the car's services and drivers as the manifests say.

  --manifest FILE|DIR  a manifest, or a folder of them; later ones override (default /etc/carhost)
  --plugin-dir DIR     a folder of plugins besides the built-in ones; may be repeated
  --socket PATH        where apps connect; also CARHOST_SOCKET
  --state-dir DIR      where state is stored
  --check              check the manifests and print the start plan; no plugin code runs
  --supervise          start the host again when it crashes, for systems without systemd
  --version, --help

SIGTERM stops the host in order. SIGHUP reloads the manifests.
Exit status: 0 stopped in order, 1 failed, 2 bad usage or configuration.)";

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::string default_state_dir() {
  if (::geteuid() == 0) return "/var/lib/carhost";
  const std::string home = variable("XDG_STATE_HOME");
  return (home.empty() ? variable("HOME") + "/.local/state" : home) + "/carhost";
}

Result<std::vector<boost::program_options::option>> split_options(int argc, char** argv) {
  namespace po = boost::program_options;
  po::options_description known;
  for (const char* name : {"manifest", "plugin-dir", "socket", "state-dir"})
    known.add_options()(name, new po::untyped_value(false), "");
  known.add_options()("check", "")("supervise", "")("version", "")("help,h", "");
  try {
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    return po::command_line_parser(argc, argv).options(known).style(style).run().options;
  } catch (const po::unknown_option& error) {
    std::vector<std::string> names;
    for (const auto& option : known.options()) names.push_back("--" + option->long_name());
    return invalid_argument(error.what(), did_you_mean(error.get_option_name(), names));
  } catch (const po::error& error) {
    return invalid_argument(error.what());
  }
}

}  // namespace

Result<Options> parse_options(int argc, char** argv) {
  Options options{{{}, config::installed_path("lib/carhost/plugins"), {}},
                  variable("CARHOST_SOCKET"),
                  default_state_dir()};
  for (const auto& option : CARHOST_TRY(split_options(argc, argv))) {
    const std::string& name = option.string_key;
    if (name.empty())
      return invalid_argument("unexpected argument '", option.value[0], "'; a manifest follows --manifest");
    if (name == "manifest") options.sources.manifests.push_back(option.value[0]);
    if (name == "plugin-dir") options.sources.plugin_folders.push_back(option.value[0]);
    if (name == "socket") options.socket_path = option.value[0];
    if (name == "state-dir") options.state_dir = option.value[0];
    if (name == "check") options.check = true;
    if (name == "supervise") options.supervise = true;
    if (name == "help") options.text_to_print = kHelp;
    if (name == "version")
      options.text_to_print =
          cat("carhostd ", CARHOST_VERSION, ", ABI ", CARHOST_ABI_MAJOR, '.', CARHOST_ABI_MINOR);
  }
  if (options.socket_path.empty()) options.socket_path = own_socket_path();
  if (options.sources.manifests.empty() && options.text_to_print.empty()) {
    if (!config::is_folder(kDefaultManifests))
      return invalid_argument("give a manifest with --manifest, or put one in ", kDefaultManifests);
    options.sources.manifests.emplace_back(kDefaultManifests);
  }
  return options;
}

}  // namespace carhost::daemon
