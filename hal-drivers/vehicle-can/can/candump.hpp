// The text that can-utils' candump writes.
#pragma once

#include "can/frame.hpp"

#include <carhost/fd.hpp>
#include <carhost/handle.hpp>
#include <carhost/result.hpp>

namespace carhost::can {

struct LoggedFrame {
  std::optional<Duration> time;
  std::string channel;
  Frame frame;
};

/// "123#DEADBEEF", "12345678#R" or, for CAN FD, "123##1DEADBEEF".
Result<Frame> parse_frame(std::string_view text);
std::string to_text(const Frame& frame);

/// "(1.5) can0 123#DEAD" as in a log, or "can0 123 [2] DE AD" as on a screen. Time and channel are optional.
Result<LoggedFrame> parse_log_line(std::string_view line);

/// Reads a log of any length piece by piece, from a file or a pipe. It blocks.
class LogReader {
 public:
  struct Piece {
    std::vector<LoggedFrame> frames;
    /// One for each line that is not a frame, with its file and line.
    std::vector<std::string> problems;
    bool last = false;
  };

  LogReader(Fd file, std::string name) : file_(std::move(file)), name_(std::move(name)) {}

  /// The lines that one read completes, so that a pipe's frames appear as they come.
  Result<Piece> read();

 private:
  Result<bool> fill();
  Result<bool> fill_first();

  Fd file_;
  std::string name_;
  std::string unread_;
  std::uint64_t line_ = 0;
  bool begun_ = false;
  bool after_return_ = false;
};

}  // namespace carhost::can
