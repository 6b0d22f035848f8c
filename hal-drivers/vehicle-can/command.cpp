// carctl can: DBC files, logs and mappings, without a host.
#include "can/candump.hpp"
#include "can/dbc.hpp"
#include "mapping/mapping.hpp"

#include <carhost/command.hpp>
#include <carhost/vehicle/text.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <charconv>
#include <cstdio>

namespace carhost::can {
namespace {
using command::Invocation;

template <class T>
Result<T> as_input(Result<T> result) {
  if (!result) return command::bad_usage(result.error().message);
  return result;
}

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) std::fprintf(stderr, "warning: %s\n", warning.c_str());
}

/// An unscaled integer stays exact, even beyond the 53 bits of a double.
Json physical_json(const Signal& signal, std::uint64_t bits) {
  if (!signal.is_integer() || signal.factor != 1 || signal.offset != 0) return signal.physical(bits);
  return signal.encoding == Encoding::SIGNED ? Json(signal.raw(bits)) : Json(bits);
}

std::string physical_text(const Signal& signal, std::uint64_t bits) {
  constexpr int kDigits = 12;
  std::array<char, 32> digits{};
  const auto written = std::to_chars(digits.data(), digits.data() + digits.size(), signal.physical(bits),
                                     std::chars_format::general, kDigits);
  std::string text(digits.data(), written.ptr);
  if (!signal.unit.empty()) text += cat(' ', signal.unit);
  const auto label = signal.labels.find(signal.raw(bits));
  return label == signal.labels.end() ? text : cat(text, " (", label->second, ')');
}

std::optional<double> seconds_of(const LoggedFrame& logged) {
  if (!logged.time) return std::nullopt;
  return std::chrono::duration<double>(*logged.time).count();
}

std::string frame_json(const LoggedFrame& logged, const Layout* layout, bool with_frame) {
  std::vector<Json::Member> signals;
  if (layout != nullptr) {
    layout->decode(logged.frame, [&](const Signal& signal, std::uint64_t bits) {
      signals.emplace_back(signal.name, physical_json(signal, bits));
    });
  }
  std::vector<Json::Member> members = {{"message", layout != nullptr ? Json(layout->name) : Json()},
                                       {"signals", Json::object(signals)}};
  if (with_frame) {
    members.insert(
        members.end(),
        {{"time", seconds_of(logged)}, {"channel", logged.channel}, {"frame", to_text(logged.frame)}});
  }
  return cat(Json::object(members));
}

std::string frame_text(const LoggedFrame& logged, const Layout* layout) {
  std::string text = logged.time ? cat('(', std::to_string(*seconds_of(logged)), ") ") : "";
  if (!logged.channel.empty()) text += logged.channel + ' ';
  text += cat(logged.frame, ' ');
  if (layout == nullptr) return text + (logged.frame.kind == FrameKind::ERROR ? "error frame" : "unknown");
  text += layout->name;
  layout->decode(logged.frame, [&](const Signal& signal, std::uint64_t bits) {
    text += cat("\n    ", signal.name, " = ", physical_text(signal, bits));
  });
  return text;
}

Result<LogReader> open_input(const Invocation& call) {
  if (call.arguments.empty() || call.arguments[0] == "-")
    return LogReader(Fd::duplicate(STDIN_FILENO), "standard input");
  Fd file(::open(call.arguments[0].c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return errno_error(call.arguments[0]);
  return LogReader(std::move(file), call.arguments[0]);
}

Status decode(Invocation& call) {
  const auto dbc = call.option("dbc");
  if (!dbc) return command::bad_usage("decode needs --dbc FILE");
  const Database database = CARHOST_TRY(as_input(load_dbc(*dbc)));
  warn(database.warnings);
  LogReader reader = CARHOST_TRY(as_input(open_input(call)));
  std::size_t bad_lines = 0;
  for (bool last = false; !last;) {
    const LogReader::Piece piece = CARHOST_TRY(as_input(reader.read()));
    last = piece.last;
    std::string output;
    for (const LoggedFrame& logged : piece.frames) {
      const Layout* layout = database.layout_of(logged.frame);
      output += call.json ? frame_json(logged, layout, call.has("frames")) : frame_text(logged, layout);
      output += '\n';
    }
    if (std::fwrite(output.data(), 1, output.size(), stdout) != output.size() || std::fflush(stdout) != 0) {
      return errno_error("standard output");
    }
    warn(piece.problems);
    bad_lines += piece.problems.size();
  }
  if (bad_lines > 0)
    return invalid_argument(bad_lines, bad_lines == 1 ? " line is not a frame" : " lines are not frames");
  return {};
}

Status check_dbc_alone(const Invocation& call, const std::string& path) {
  const Database database = CARHOST_TRY(as_input(load_dbc(path)));
  warn(database.warnings);
  std::size_t signals = 0;
  for (const Layout& layout : database.layouts) signals += layout.signals.size();
  call.print(
      Json::object(
          {{"messages", database.layouts.size()}, {"signals", signals}, {"warnings", database.warnings}}),
      cat(database.layouts.size(), " messages, ", signals, " signals, ", database.warnings.size(),
          " warnings"));
  return {};
}

std::string property_label(const Mapping& mapping, std::int32_t property) {
  for (const vehicle::Config& config : mapping.vendor) {
    if (config.property == property) return config.name;
  }
  return vehicle::property_name(property);
}

Status check(Invocation& call) {
  const auto dbc = call.option("dbc");
  if (call.arguments.empty() && !dbc) return command::bad_usage("check needs a MAPPING, or --dbc FILE");
  if (call.arguments.empty()) return check_dbc_alone(call, *dbc);
  const Mapping mapping = CARHOST_TRY(as_input(load_mapping(call.arguments[0], dbc)));
  warn(mapping.database->warnings);
  CARHOST_TRY(as_input(configs_of({&mapping})));

  std::vector<std::vector<std::string>> rows = {{"PROPERTY", "AREA", "ACCESS", "SIGNAL", "NOTE"}};
  std::vector<Json> bindings;
  const auto list = [&](const Binding& binding, const char* access, const std::string& note) {
    const std::string name = property_label(mapping, binding.property);
    rows.push_back(
        {name, vehicle::area_name(binding.property, binding.area), access, cat(binding.ref), note});
    bindings.push_back(Json::object(
        {{"property", name}, {"area", binding.area}, {"access", access}, {"signal", cat(binding.ref)}}));
  };
  for (const Binding& read : mapping.reads) {
    list(read, "read",
         read.timeout > 0s ? cat("expires after ", read.timeout / 1ms, " ms") : "never expires");
  }
  for (const Binding& write : mapping.writes)
    list(write, "write", cat("needs ", write.ref.layout->name, " in writable"));
  call.print(Json::object({{"bindings", bindings}, {"warnings", mapping.database->warnings}}),
             command::align(rows));
  return {};
}
}  // namespace
}  // namespace carhost::can

int main(int argc, char** argv) {
  return carhost::command::run(
      "carctl can",
      {{"decode [LOG] [--dbc FILE] [--frames]",
        "Decode a candump log, or standard input; --frames adds each frame and its time to the JSON",
        &carhost::can::decode},
       {"check [MAPPING] [--dbc FILE]", "Check a mapping against its DBC file, or a DBC file alone",
        &carhost::can::check}},
      argc, argv);
}
