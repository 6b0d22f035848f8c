#include "carctl/programs.hpp"
#include "carctl/schemas.hpp"
#include "carctl/verbs.hpp"

#include "common/loader.hpp"
#include "config/elf.hpp"
#include "config/files.hpp"
#include "config/image.hpp"
#include "config/lineup.hpp"
#include "config/signature.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace carhost::carctl {
namespace {

using runtime::Descriptor;

Status check_symbols(const config::Package& package) {
  constexpr std::size_t kShown = 3;
  const std::string library = CARHOST_TRY(config::read_signed_files(package)).at(package.descriptor.library);
  std::vector<std::string> extra = CARHOST_TRY(config::exported_symbols(library));
  if (std::erase(extra, "carhost_plugin_entry") == 0)
    return invalid_argument("the library does not export carhost_plugin_entry");
  std::erase_if(extra, [](const std::string& name) {
    return contains(std::vector{"_init", "_fini", "_end", "_edata", "__bss_start"}, name);
  });
  if (extra.empty()) return {};
  const std::size_t count = extra.size();
  extra.resize(std::min(count, kShown));
  return invalid_argument("the library exports ", count,
                          " more symbols, which can clash with other plugins' (", join(extra),
                          count > kShown ? ", ..." : "", "); link it with the SDK's plugin.map");
}

Status outcome_of(const Result<Finished>& finished) {
  if (!finished) return finished.error();
  if (finished->succeeded) return {};
  return make_error(Code::FAILED, finished->was_killed ? "it crashed or hung. " : "", trim(finished->output));
}

Status check_loading(const Descriptor& descriptor) {
  const auto load = [](const std::vector<std::string>& paths) {
    ::alarm(10);
    const auto code = common::load_plugin(paths[0], {});
    std::fputs(code.error().message.c_str(), stdout);
    return code ? 0 : 1;
  };
  return outcome_of(run_apart(load, {descriptor.library_path()}));
}

/// Clients were built against the standard schema, and the host takes the permissions from the plugin's.
Status check_against_standard(const runtime::Schema& own) {
  const auto standard = installed_schema(std::string(own.name));
  if (!standard) return {};
  const runtime::Version wanted = (*standard)->version;
  if (!own.version.serves({wanted.major, 0}))
    return invalid_argument("it has ", own.name, ' ', own.version, ", and this SDK has ", wanted);
  for (const runtime::Schema::Method& method : (*standard)->methods) {
    const runtime::Schema::Method* same = own.find(method.name);
    if (same == nullptr && !own.version.serves(wanted)) continue;
    if (same == nullptr)
      return invalid_argument("its schema of ", own.name, " lacks the method ", method.name);
    if (same->permission != method.permission || same->is_open != method.is_open ||
        same->is_stream != method.is_stream) {
      return invalid_argument("its schema of ", own.name, " gives ", method.name,
                              " another permission or kind than the standard's");
    }
  }
  return {};
}

Status check_needs(const Descriptor& descriptor, const config::Catalog& catalog) {
  for (const runtime::InterfaceRef& need : descriptor.needs) {
    std::vector<runtime::Version> offered;
    if (const auto standard = installed_schema(need.name);
        standard && (runtime::is_hal(need.name) || need.name == "host")) {
      offered.push_back((*standard)->version);
    }
    for (const config::PackagePtr& other : catalog.packages) {
      if (const runtime::InterfaceRef* provided = other->descriptor.provided(need.name))
        offered.push_back(provided->version);
    }
    if (offered.empty()) return not_found("it needs '", need.name, "', which no installed plugin provides");
    if (std::none_of(offered.begin(), offered.end(),
                     [&](runtime::Version version) { return version.serves(need.version); })) {
      return make_error(Code::INCOMPATIBLE, "it needs ", need, ", and this host has ", join(offered));
    }
  }
  return {};
}

Status check_interfaces(const config::Image& image, const config::Catalog& catalog) {
  for (const auto& schema : image.schemas) CARHOST_TRY(check_against_standard(*schema));
  CARHOST_TRY(check_needs(image.descriptor(), catalog));
  const std::string& replaced = image.descriptor().replaces;
  if (replaced.empty() || image.descriptor().kind == runtime::PluginKind::DRIVER) return {};
  const config::Lineup lineup = config::make_lineup(catalog, {}, {{replaced, image.package}});
  const config::Role* role = lineup.find(replaced);
  if (role == nullptr)
    return not_found("it replaces '", replaced, "', which is not installed",
                     did_you_mean(replaced, catalog.ids()));
  return role->problem;
}

Status check_settings(const Descriptor& descriptor, const std::optional<std::string>& file) {
  if (!file) return runtime::check_defaults(descriptor.settings);
  const runtime::Toml given = CARHOST_TRY(runtime::read_toml(*file));
  CARHOST_TRY(runtime::resolve_settings(descriptor.settings, &given));
  return {};
}

class Checklist {
 public:
  bool add(const std::string& name, const Status& status, const std::string& detail = {}) {
    const std::string& text = status ? detail : status.error().message;
    const std::vector<std::string> lines = split(text, '\n');
    rows_.push_back({status ? "ok" : "FAILED", name, lines.empty() ? "" : lines[0]});
    for (std::size_t i = 1; i < lines.size(); ++i) rows_.push_back({"", "", lines[i]});
    checks_.push_back(Json::object({{"name", name}, {"ok", status.ok()}, {"detail", text}}));
    fits_ = fits_ && status;
    return status.ok();
  }

  Status print(const Invocation& invocation) const {
    invocation.print(Json::object({{"fits", fits_}, {"checks", checks_}}), command::align(rows_));
    return fits_ ? Status() : silent_failure();
  }

 private:
  Rows rows_;
  std::vector<Json> checks_;
  bool fits_ = true;
};

/// A suite is a program named after the interface, so the host's tools know none of them.
void run_conformance(const Descriptor& descriptor, const std::optional<std::string>& settings,
                     Checklist& list) {
  for (const runtime::InterfaceRef& provided : descriptor.provides) {
    std::vector<std::string> arguments = {
        config::installed_path("libexec/carhost/conformance-" + provided.name), descriptor.folder};
    if (!config::exists(arguments[0])) continue;
    if (settings) arguments.push_back(*settings);
    const auto run = [](const std::vector<std::string>& words) {
      return std::puts(replace_process(words).message.c_str()) | 1;
    };
    const auto finished = run_apart(run, arguments);
    list.add("conformance to " + provided.name, outcome_of(finished), finished ? finished->output : "");
  }
}

Status check_plugin(Invocation& invocation) {
  const auto package = config::read_package(invocation.arguments[0]);
  if (!package) return command::bad_usage(package.error().message);
  const Descriptor& descriptor = (*package)->descriptor;
  const config::Catalog catalog = CARHOST_TRY(
      config::scan_plugins(config::installed_path("lib/carhost/plugins"), invocation.options["plugin-dir"]));
  const auto image = config::ImageMaker().make(*package, {}, {});

  Checklist list;
  const bool has_settings = list.add("settings", check_settings(descriptor, invocation.option("settings")),
                                     cat(descriptor.settings.size(), " declared"));
  if (!list.add("files", image ? Status() : image.error(), descriptor.folder)) return list.print(invocation);
  list.add("exported symbols", check_symbols(**package), "carhost_plugin_entry alone");
  const bool loads = list.add("ABI", check_loading(descriptor), to_text(descriptor.abi));
  list.add("interfaces", check_interfaces(**image, catalog),
           cat("provides: ", join(descriptor.provides), "; needs: ", join(descriptor.needs)));
  if (loads && has_settings) run_conformance(descriptor, invocation.option("settings"), list);
  return list.print(invocation);
}

}  // namespace

Verbs check_verbs() {
  return {{"plugin check PLUGIN_TOML [--settings FILE] [--plugin-dir DIR]",
           "Says whether a plugin fits this host, and runs the conformance suites of its interfaces.\n"
           "It runs the plugin's code, and needs no running host. FILE holds what [config.ID] would.",
           check_plugin}};
}

}  // namespace carhost::carctl
