#include "collector.hpp"

#include <carhost/process.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace carhost::bugreport {
namespace {

constexpr std::size_t kLongestLine = 8192;

std::optional<int> percent_in(std::string_view fraction) {
  const std::vector<std::string> parts = split(fraction, '/');
  if (parts.size() != 2) return std::nullopt;
  const std::optional<double> done = parse_number(parts[0]);
  const std::optional<double> all = parse_number(parts[1]);
  if (!done || !all || *all <= 0) return std::nullopt;
  return static_cast<int>(std::clamp(100 * *done / *all, 0.0, 100.0));
}

/// Gives the outcome, if the line tells it.
std::optional<Result<std::string>> take_line(std::string_view line, const Callback<void(int)>& on_percent) {
  const std::string_view rest = trim(line.substr(line.find(':') + 1));
  if (line.starts_with("OK:")) return Result<std::string>(std::string(rest));
  if (line.starts_with("FAIL:")) return Result<std::string>(make_error(Code::FAILED, rest));
  if (const auto percent = percent_in(rest); percent && line.starts_with("PROGRESS:")) on_percent(*percent);
  return std::nullopt;
}

/// Waits until there is something to read. It is empty at the end.
Async<std::string> read_some(Context& context, Fd pipe) {
  const Promise<void> readable;
  const Handle watch =
      context.watch_fd(pipe, CARHOST_READABLE, [readable](std::uint32_t) { readable.resolve({}); });
  CO_TRY(readable.async());
  std::string bytes(kLongestLine, '\0');
  const ssize_t count = TEMP_FAILURE_RETRY(::read(pipe.get(), bytes.data(), bytes.size()));
  if (count < 0) co_return with_detail(errno_error("cannot read its output"), Failure::CONNECTION_FAILED);
  co_return bytes.substr(0, static_cast<std::size_t>(count));
}

}  // namespace

Async<std::string> run_collector(Context& context, std::vector<std::string> command,
                                 Callback<void(int)> on_percent) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) co_return errno_error("cannot make a pipe");
  const Fd lines(ends[0]);
  const std::unique_ptr<Process> process =
      CO_TRY(Process::start(context, {.command = command, .output = Fd(ends[1])}));
  std::string unread;
  for (bool has_ended = false; !has_ended;) {
    const std::string more = CO_TRY(read_some(context, lines));
    has_ended = more.empty();
    unread += has_ended ? "\n" : more;
    for (std::size_t end = 0; (end = unread.find('\n')) != std::string::npos; unread.erase(0, end + 1)) {
      if (auto outcome = take_line(unread.substr(0, end), on_percent)) co_return std::move(*outcome);
    }
    unread.resize(std::min(unread.size(), kLongestLine));
  }
  co_return make_error(Code::FAILED, "it ended without OK or FAIL");
}

}  // namespace carhost::bugreport
