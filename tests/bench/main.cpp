// carhost-bench: carhost against D-Bus and a bare socket. docs/performance.md has the method.
#include "figures.hpp"

#include <carhost/command.hpp>

#include <cstdio>
#include <stdexcept>

namespace carhost::bench {
namespace {

constexpr Effort kQuick{.rounds = 5, .slice = 200ms, .swaps = 200, .kills = 20};
constexpr Effort kFull{.rounds = 11, .slice = 400ms, .swaps = 1000, .kills = 100};

struct Part {
  std::string_view name;
  void (*measure)(const Effort&, Figures&);
  bool is_quick;
};
constexpr Part kParts[] = {{"traffic", &measure_traffic, true},
                           {"start", &measure_start, true},
                           {"change", &measure_live_change, true},
                           {"scale", &measure_scale, false},
                           {"health", &measure_health, false}};

/// A figure's median, or its maximum, over another's median.
struct Target {
  std::string key;
  std::string figure;
  std::string divisor;
  enum { AT_LEAST, AT_MOST, NONE } bound = NONE;
  double limit = 0;
  double percentile = 50;
};

std::vector<Target> all_targets() {
  std::vector<Target> targets = {
      {"get_vs_dbus", "gets_per_s.carhost", "gets_per_s.dbus", Target::AT_LEAST, 500},
      {"set_vs_socket", "set_us.carhost", "set_us.socket", Target::AT_MOST, 1.25},
      {"events_1_vs_dbus", "events_1_per_s.carhost", "events_1_per_s.dbus", Target::AT_LEAST, 20},
      {"events_8_vs_dbus", "events_8_per_s.carhost", "events_8_per_s.dbus", Target::AT_LEAST, 20},
      {"latency_vs_socket", "latency_us.carhost", "latency_us.socket", Target::AT_MOST, 1.5},
      {"start_vs_dlopen", "start_ms.carhost", "start_ms.loader", Target::AT_MOST, 3},
      {"idle_pss_mb", "idle_pss_mb.carhost", "", Target::AT_MOST, 20},
      {"idle_pss_with_children_mb", "idle_pss_with_children_mb.carhost", ""}};
  for (const Target& plain : std::vector(targets)) {
    targets.push_back({"isolated_" + plain.key, plain.figure.substr(0, plain.figure.find('.')) + ".isolated",
                       plain.divisor});
  }
  targets.push_back({"set_vs_polled_socket", "set_us.carhost", "set_us.polled_socket"});
  targets.push_back(
      {"rate_beside_stopped_subscriber", "stopped_subscriber.rate_of_the_others", "", Target::AT_LEAST, 0.9});
  targets.push_back({"longest_swap_gap_ms", "swap.gap_ms", "", Target::AT_MOST, 20, 100});
  targets.push_back({"longest_driver_recovery_ms", "driver_kill.back_ms", "", Target::AT_MOST, 100, 100});
  for (const std::string figure : {"start_cpu_ms", "subscribe_cpu_ms", "change_all_cpu_ms", "pss_mb"}) {
    targets.push_back({cat("tenfold_", figure.substr(0, figure.rfind('_')), "_growth"),
                       cat("scale.", figure, ".10x"), cat("scale.", figure, ".1x"), Target::AT_MOST, 10});
  }
  targets.push_back({"watching_200_cpu_percent", "health.watching_200_cpu_percent", "", Target::AT_MOST, 1});
  targets.push_back({"parked_hour_written_mb", "health.parked_hour_written_mb", "", Target::AT_MOST, 1});
  return targets;
}

/// Three digits are all that such a measurement has.
double rounded(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.3g", number);
  return parse_number(text).value_or(NAN);
}

std::string shown(double number) {
  return std::abs(number) >= 1000 ? cat(std::llround(rounded(number))) : cat(rounded(number));
}

/// Prints, and says whether every target that was measured holds.
bool report(const Figures& figures, bool as_json) {
  std::vector<Json::Member> members;
  std::vector<std::string> missed;
  std::vector<std::vector<std::string>> ratio_rows{{"KEY", "RESULT", "TARGET", ""}};
  for (const Target& target : all_targets()) {
    if (!figures.contains(target.figure)) continue;
    const double result = figures.at(target.figure).percentile(target.percentile) /
                          (target.divisor.empty() ? 1 : figures.at(target.divisor).median());
    const bool holds = target.bound == Target::NONE ||
                       (target.bound == Target::AT_LEAST ? result >= target.limit : result <= target.limit);
    if (!holds) missed.push_back(target.key);
    members.emplace_back(target.key, rounded(result));
    ratio_rows.push_back(
        {target.key, shown(result),
         target.bound == Target::NONE
             ? ""
             : cat(target.bound == Target::AT_LEAST ? "at least " : "at most ", target.limit),
         holds ? "" : "MISSED"});
  }

  std::vector<Json::Member> raw;
  std::vector<std::vector<std::string>> raw_rows{{"FIGURE", "MEDIAN", "P99", "MIN", "MAX", "SAMPLES"}};
  for (const auto& [name, samples] : figures) {
    raw.emplace_back(name, Json::object({{"median", rounded(samples.median())},
                                         {"p99", rounded(samples.percentile(99))},
                                         {"min", rounded(samples.percentile(0))},
                                         {"max", rounded(samples.percentile(100))},
                                         {"samples", samples.count()}}));
    raw_rows.push_back({name, shown(samples.median()), shown(samples.percentile(99)),
                        shown(samples.percentile(0)), shown(samples.percentile(100)), cat(samples.count())});
  }
  members.insert(members.end(),
                 {{"missed", missed}, {"build_type", CARHOST_BENCH_BUILD_TYPE}, {"raw", Json::object(raw)}});
  std::puts((as_json ? to_text(Json::object(members))
                     : cat(command::align(ratio_rows), "\n\n", command::align(raw_rows)))
                .c_str());
  return missed.empty();
}

int print_usage(std::FILE* to, int status) {
  std::fputs(
      "Usage: carhost-bench [--quick] [--json] [--check] [PART...]\n"
      "Measures carhost against D-Bus and a bare socket. Run it on a quiet machine, from a Release build.\n\n"
      "  --quick  fewer and shorter rounds, and no 'scale' or 'health' unless it is named\n"
      "  --json   print one JSON object\n"
      "  --check  exit with 1 if a target is missed\n"
      "  PART     traffic, start, change, scale or health; all by default\n",
      to);
  return status;
}

int run(const std::vector<std::string>& arguments) {
  std::vector<std::string> named;
  for (const std::string& word : arguments) {
    if (word == "--help" || word == "-h") return print_usage(stdout, 0);
    if (std::any_of(std::begin(kParts), std::end(kParts),
                    [&](const Part& part) { return part.name == word; })) {
      named.push_back(word);
    } else if (word != "--quick" && word != "--json" && word != "--check") {
      std::fprintf(stderr, "carhost-bench: unknown argument '%s'\n", word.c_str());
      return print_usage(stderr, 2);
    }
  }
  if (std::string_view(CARHOST_BENCH_BUILD_TYPE) == "Debug")
    std::fputs("carhost-bench: this is a Debug build, so its figures mean little\n", stderr);

  const bool is_quick = contains(arguments, "--quick");
  Figures figures;
  for (const Part& part : kParts) {
    if (named.empty() ? part.is_quick || !is_quick : contains(named, part.name))
      part.measure(is_quick ? kQuick : kFull, figures);
  }
  return report(figures, contains(arguments, "--json")) || !contains(arguments, "--check") ? 0 : 1;
}

}  // namespace
}  // namespace carhost::bench

int main(int argc, char** argv) {
  try {
    return carhost::bench::run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "carhost-bench: %s\n", error.what());
    return 1;
  }
}
