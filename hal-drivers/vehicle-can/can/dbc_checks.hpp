// What can be settled about a message only when the whole file has been read.
#pragma once

#include "can/database.hpp"
#include "can/dbc_statements.hpp"

namespace carhost::can::dbc {

struct Findings {
  std::string path;
  std::vector<Warning> warnings;

  void warn(int line, std::string text) { warnings.push_back({line, std::move(text)}); }
  /// Warns, and notes the first fault on the signal or the layout.
  template <class Subject>
  void fault(Subject& subject, int line, const std::string& text) {
    warn(line, cat(subject.name, ": ", text));
    if (subject.fault.empty()) subject.fault = cat(path, ':', line, ": ", text);
  }
  void unreadable(Signal& signal, int line, const std::string& text) {
    fault(signal, line, text);
    signal.unreadable = true;
  }
};

/// Gives each multiplexed signal its multiplexer, and finds the signals that cannot be trusted.
void complete(Layout& layout, Findings& findings);

}  // namespace carhost::can::dbc
