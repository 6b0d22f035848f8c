#include "daemon/logs.hpp"

#include "daemon/recent_log.hpp"
#include "daemon/secrets.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include <algorithm>
#include <cstdlib>
#include <map>

namespace carhost::daemon {
namespace {

static_assert(int{CARHOST_DEBUG} == spdlog::level::debug && int{CARHOST_ERROR} == spdlog::level::err);

/// Never freed: a plugin's thread may log while the process ends.
spdlog::logger& logger_of(const std::string& id) {
  static auto* const loggers = new std::map<std::string, spdlog::logger>();
  static auto* const sink = [] {
    auto* made = new spdlog::sink_ptr(std::make_shared<spdlog::sinks::stderr_color_sink_mt>());
    const bool journal_adds_the_time = std::getenv("JOURNAL_STREAM") != nullptr;
    (*made)->set_pattern(journal_adds_the_time ? "%l %n: %v" : "%Y-%m-%d %H:%M:%S.%e %^%l%$ %n: %v");
    return made;
  }();
  return loggers->try_emplace(id, id, *sink).first->second;
}

/// Text from a plugin or an app can neither pass for a line of its own nor steer the terminal.
std::string defused(std::string_view line) {
  std::string out;
  for (const char letter : line) {
    const bool is_control = static_cast<unsigned char>(letter) < ' ' && letter != '\t' && letter != '\n';
    out += is_control ? '?' : letter;
    if (letter == '\n') out += "    ";
  }
  return out;
}

}  // namespace

LogSink log_sink(const std::string& id) {
  return [logger = &logger_of(id)](std::int32_t number, std::string_view line) {
    const auto level =
        static_cast<spdlog::level::level_enum>(std::clamp<int>(number, CARHOST_DEBUG, CARHOST_ERROR));
    if (!logger->should_log(level)) return;
    const std::string text = defused(without_secrets(std::string(line)));
    logger->log(spdlog::source_loc(), level, spdlog::string_view_t(text));
    recent_log().add(static_cast<host::LogLevel>(level), logger->name(), text);
  };
}

std::int32_t log_level_number(const std::string& level) { return spdlog::level::from_str(level); }
void set_log_level(const std::string& id, const std::string& level) {
  logger_of(id).set_level(spdlog::level::from_str(level));
}

}  // namespace carhost::daemon
