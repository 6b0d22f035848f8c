#include "report.hpp"

#include <nlohmann/json.hpp>

#include <cmath>
#include <ctime>

namespace carhost::gpsd {
namespace {

std::optional<double> number_in(const nlohmann::json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_number() ? std::optional(found->get<double>()) : std::nullopt;
}

std::string text_in(const nlohmann::json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_string() ? found->get<std::string>() : std::string();
}

/// From "2024-05-01T13:45:00.250Z".
std::optional<std::int64_t> epoch_ms(const std::string& text) {
  std::tm time{};
  const char* rest = ::strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &time);
  if (rest == nullptr || !text.ends_with('Z')) return std::nullopt;
  const std::string_view fraction(rest, std::string_view(rest).size() - 1);
  const double seconds = fraction.starts_with('.') ? parse_number(cat('0', fraction)).value_or(0) : 0;
  return std::int64_t{::timegm(&time)} * 1000 + std::llround(std::min(seconds, 1.0) * 1000);
}

std::optional<position::Fix> fix_in(const nlohmann::json& report, Duration now) {
  const double mode = number_in(report, "mode").value_or(0);
  const auto latitude = number_in(report, "lat");
  const auto longitude = number_in(report, "lon");
  if (mode < 2 || !latitude || !longitude || std::abs(*latitude) > 90 || std::abs(*longitude) > 180) {
    return std::nullopt;
  }
  position::Fix fix{"gps", *latitude, *longitude, epoch_ms(text_in(report, "time")).value_or(now / 1ms)};
  fix.speed = number_in(report, "speed");
  fix.bearing = number_in(report, "track");
  fix.speed_accuracy = number_in(report, "eps");
  fix.bearing_accuracy = number_in(report, "epd");
  fix.accuracy = number_in(report, "eph");
  const auto east = number_in(report, "epx");
  const auto north = number_in(report, "epy");
  if (!fix.accuracy && east && north) fix.accuracy = std::hypot(*east, *north);
  if (mode >= 3) {
    fix.altitude = number_in(report, "altHAE");
    fix.vertical_accuracy = number_in(report, "epv");
  }
  return fix;
}

}  // namespace

Result<Report> parse_report(std::string_view line, Duration now) {
  const auto report = nlohmann::json::parse(line, nullptr, false);
  const std::string kind = report.is_object() ? text_in(report, "class") : std::string();
  if (kind.empty()) return invalid_argument("a line is not a report of gpsd's");
  if (kind == "ERROR") return unavailable("gpsd says: ", text_in(report, "message"));
  if (kind == "TPV") return Report{Report::Kind::POSITION, fix_in(report, now)};
  return Report{kind == "VERSION" ? Report::Kind::GREETING : Report::Kind::OTHER, {}};
}

}  // namespace carhost::gpsd
