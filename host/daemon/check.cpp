#include "daemon/check.hpp"

#include <cstdio>

namespace carhost::daemon {
namespace {

std::string describe(const config::Step& step) {
  std::string text = step.role.id();
  if (step.role.id() != step.role.name) text += cat(" as ", step.role.name);
  if (!step.verdict) return cat(text, ": ", step.verdict.error());
  text += cat(' ', step.role.package->descriptor.version);
  if (step.launch.options.is_isolated)
    text += step.launch.options.sandbox.is_wanted() ? ", in a sandbox" : ", in a process";
  return step.needs.empty() ? text : cat(text, ", after ", join(step.needs));
}

}  // namespace

Status check_setup(const config::Setup& setup) {
  const config::Plan plan = config::Planning().plan(setup, {});
  std::string started;
  std::string left_out;
  int position = 0;
  std::vector<std::string> faults = setup.unknown_names;
  for (const config::Catalog::Reject& reject : setup.catalog.rejects) faults.push_back(reject.why.message);
  for (const config::Step& step : plan.steps) {
    if (step.verdict) {
      started += cat("  ", ++position, ". ", describe(step), '\n');
    } else if (config::is_fault(step.verdict)) {
      faults.push_back(describe(step));
    } else {
      left_out += cat("  ", describe(step), '\n');
    }
  }
  std::printf("Start plan:\n%s%s%s", started.c_str(), left_out.empty() ? "" : "Not started:\n",
              left_out.c_str());
  std::fflush(stdout);
  for (const auto& lines : {setup.grants.warnings(), config::unknown_permissions(setup, plan)}) {
    for (const std::string& line : lines) std::fprintf(stderr, "warning: %s\n", line.c_str());
  }

  const Status required =
      config::check_required(setup, plan, [](const config::Step& step) { return step.verdict; });
  if (!required) faults.push_back(required.error().message);
  return faults.empty() ? Status() : invalid_argument(join(faults, "\n"));
}

}  // namespace carhost::daemon
