#include "bare_system.hpp"

namespace carhost::testing {

BareSystem::BareSystem(const std::string& manifest) : System(manifest) {
  program = built("tests/system/host/bare/bin/carhostd");
  // The specimen crashes on purpose, which is not for a sanitizer to report.
  options.environment = {"ASAN_OPTIONS=handle_segv=0", "TSAN_OPTIONS=handle_segv=0"};
}

std::string BareSystem::install(const std::string& id, const std::string& lines, char build,
                                const std::string& below) {
  const std::string from = built("tests/system/host/specimen/");
  const std::string to = cat(below, '/', id, '/');
  for (const char* schema : {"specimen.bfbs", "probe.bfbs", "feature_veto.bfbs", "hal.specimen.bfbs"}) {
    folder.write(to + schema, read_file(from + schema).value());
  }
  // The id at the end makes each plugin's library one of its own.
  std::string library = read_file(from + "specimen.so").value() + id;
  library.at(library.find("specimen-build-A") + 15) = build;
  folder.write(to + id + ".so", library);
  const std::string original = read_file(from + "plugin.toml").value();
  return folder.write(to + "plugin.toml", cat("id = \"", id, "\"\nversion = \"1.0.0\"\nabi = \"1.0\"\n",
                                              lines, '\n', original.substr(original.find("[settings"))));
}

std::string BareSystem::act(const std::string& what, const std::string& argument) {
  const auto answer = car().wait(specimen::Proxy(car()).act({what, argument}));
  return answer ? answer->text : cat(answer.code(), ": ", answer.error());
}

std::string BareSystem::feature(const std::vector<std::string>& arguments) {
  std::vector<std::string> words = {"--json", "feature"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  const Output output = ctl(words);
  return cat(output.json("/result"), ' ', output.status);
}

std::string BareSystem::feature_state(const std::string& name) {
  const Output output = ctl({"--json", "feature", "why", name});
  const std::string pending = output.json("/pending");
  return cat(output.json("/enabled") == "true" ? "on" : "off", pending == "null" ? "" : " " + pending);
}

bool BareSystem::reaches(const std::string& id, const std::string& state) {
  return run_until([&] { return plugin(id).state == state; });
}

bool BareSystem::is_mapped(const std::string& id) {
  const int own_pid = plugin(id).pid;
  const std::string maps = read_file(cat("/proc/", own_pid != 0 ? own_pid : host().pid(), "/maps")).value();
  return maps.find(id + ".so") != std::string::npos;
}

std::size_t BareSystem::count_in_log(std::string_view text) const {
  const std::string whole = log();
  std::size_t count = 0;
  for (std::size_t at = whole.find(text); at != std::string::npos; at = whole.find(text, at + 1)) ++count;
  return count;
}

bool runs_once() {
  if (is_isolated_run()) SUCCEED("it chooses where its plugins run, so the other run covers it");
  return !is_isolated_run();
}

}  // namespace carhost::testing
