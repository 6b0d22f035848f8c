#include "settings.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/configuration.hpp>
#include <carhost/plugin.hpp>

#include <nlohmann/json.hpp>

#include <cmath>

namespace carhost::configuration {
namespace {

Result<SpeedBump> read_speed_bump(const std::string& path) {
  const std::string text = CARHOST_TRY(read_text_file(path));
  nlohmann::json root;
  try {
    root = nlohmann::json::parse(text, nullptr, true, /*ignore_comments=*/true);
  } catch (const nlohmann::json::parse_error& error) {
    return invalid_argument(path, ':', line_at(text, error.byte - 1), ": bad JSON: ", error.what());
  } catch (const nlohmann::json::exception& error) {
    return invalid_argument(path, ": bad JSON: ", error.what());
  }
  if (!root.contains("SpeedBump")) return invalid_argument(path, ":1: there is no object 'SpeedBump'");

  const nlohmann::json& bump = root["SpeedBump"];
  const auto number = [&](const std::string& key) -> Result<double> {
    const auto place = [&](const std::string& word) {
      return cat(path, ':', line_at(text, text.find(word)));
    };
    if (!bump.contains(key)) return invalid_argument(place("SpeedBump"), ": 'SpeedBump' lacks '", key, "'");
    if (bump[key].is_structured())
      return invalid_argument(place(key), ": '", key, "' must be a number, not an ", bump[key].type_name());
    // Android's parser takes a number in quotes too.
    const auto value = parse_number(bump[key].is_string() ? bump[key].get<std::string>() : bump[key].dump());
    if (!value || std::abs(*value) > 1e15)
      return invalid_argument(place(key), ": '", key, "' must be a number, not ", bump[key].dump());
    return *value;
  };
  SpeedBump result;
  result.permits_per_second = CARHOST_TRY(number("acquiredPermitsPerSecond"));
  result.max_permits = CARHOST_TRY(number("maxPermitPool"));
  result.fill_delay_ms = static_cast<std::int64_t>(CARHOST_TRY(number("permitFillDelay")));
  return result;
}

}  // namespace

class Configuration final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (const auto path = Settings::read(context()).car_config) speed_bump_ = read_speed_bump(*path);
    if (!speed_bump_) log().error(speed_bump_.error(), "; the defaults apply");
    return {};
  }

  Async<SpeedBump> speed_bump(Caller) override { return speed_bump_.value_or({}); }

  std::string on_dump() const override {
    const SpeedBump bump = speed_bump_.value_or({});
    return cat("speed bump: ", bump.permits_per_second, " permits a second, at most ", bump.max_permits,
               ", after ", bump.fill_delay_ms, " ms", speed_bump_ ? "" : "\nfault: ", speed_bump_.error());
  }

 private:
  Result<SpeedBump> speed_bump_ = SpeedBump{};
};

}  // namespace carhost::configuration

CARHOST_PLUGIN(carhost::configuration::Configuration)
