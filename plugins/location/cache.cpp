#include "cache.hpp"

#include <carhost/fd.hpp>
#include <carhost/file.hpp>

#include <fcntl.h>
#include <unistd.h>
#include <nlohmann/json.hpp>

#include <array>
#include <cerrno>
#include <cmath>

namespace carhost::location {
namespace {

using position::Fix;

constexpr std::int64_t kDayMs = 24h / 1ms;
constexpr std::array<std::pair<const char*, std::optional<double> Fix::*>, 7> kOptionalKeys{{
    {"altitude", &Fix::altitude},
    {"speed", &Fix::speed},
    {"bearing", &Fix::bearing},
    {"accuracy", &Fix::accuracy},
    {"verticalAccuracy", &Fix::vertical_accuracy},
    {"speedAccuracy", &Fix::speed_accuracy},
    {"bearingAccuracy", &Fix::bearing_accuracy},
}};

Result<Fix> fix_from(const nlohmann::json& object) {
  const auto number = [&](const char* key, double limit) -> Result<double> {
    const auto found = object.find(key);
    if (found != object.end() && found->is_number() && std::abs(found->get<double>()) <= limit)
      return found->get<double>();
    return invalid_argument("'", key, "' must be a number from -", limit, " to ", limit);
  };
  Fix fix;
  fix.latitude = CARHOST_TRY(number("latitude", 90));
  fix.longitude = CARHOST_TRY(number("longitude", 180));
  if (object.contains("captureTime")) fix.time_ms = std::llround(CARHOST_TRY(number("captureTime", 1e15)));
  for (const auto& key : kOptionalKeys) {
    if (object.contains(key.first)) fix.*key.second = CARHOST_TRY(number(key.first, 1e15));
  }
  if (const auto name = object.find("provider"); name != object.end() && name->is_string())
    fix.provider = *name;
  fix.mock = object.contains("isFromMockProvider") && object["isFromMockProvider"] == true;
  return fix;
}

}  // namespace

Status write_cache(const std::string& path, const Fix& fix) {
  nlohmann::json object{{"provider", fix.provider},
                        {"latitude", fix.latitude},
                        {"longitude", fix.longitude},
                        {"captureTime", fix.time_ms - fix.time_ms % kDayMs}};
  for (const auto& [key, member] : kOptionalKeys) {
    if (const std::optional<double>& value = fix.*member; value && std::isfinite(*value))
      object[key] = *value;
  }
  if (fix.mock) object["isFromMockProvider"] = true;
  return write_file(path, object.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace), 0600);
}

Result<Fix> read_cache(const std::string& path) {
  const std::string text = CARHOST_TRY(read_text_file(path, 65536));
  try {
    Result<Fix> fix = fix_from(nlohmann::json::parse(text));
    return fix ? fix : fix.error().within(path);
  } catch (const nlohmann::json::parse_error& error) {
    // Its own message would put a piece of the position into the log.
    return invalid_argument(path, ':', line_at(text, error.byte - 1), ": not valid JSON");
  } catch (const nlohmann::json::out_of_range&) {
    return invalid_argument(path, ": a number is too large");
  }
}

Status erase_cache(const std::string& path) {
  if (::unlink(path.c_str()) != 0) return errno == ENOENT ? Status() : errno_error(path);
  const Fd folder(::open(path.substr(0, path.rfind('/')).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  return folder && ::fsync(folder.get()) == 0 ? Status() : errno_error(path);
}

}  // namespace carhost::location
