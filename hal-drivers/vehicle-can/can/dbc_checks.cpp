#include "can/dbc_checks.hpp"

namespace carhost::can::dbc {
namespace {
void link_simple_multiplexing(Layout& layout, Findings& findings) {
  std::vector<std::size_t> roots;
  for (std::size_t i = 0; i < layout.signals.size(); ++i) {
    if (layout.signals[i].is_multiplexer && layout.signals[i].selectors.empty()) roots.push_back(i);
  }
  for (Signal& signal : layout.signals) {
    if (signal.selectors.empty() || signal.multiplexer || signal.unreadable) continue;
    if (roots.size() == 1) {
      signal.multiplexer = roots.front();
    } else {
      findings.unreadable(
          signal, signal.line,
          cat("it is multiplexed, but ", layout.name, " has ", roots.size(), " multiplexers"));
    }
  }
}

void break_multiplexing_cycles(Layout& layout, Findings& findings) {
  for (Signal& signal : layout.signals) {
    std::optional<std::size_t> above = signal.multiplexer;
    for (std::size_t depth = 0; above && depth < layout.signals.size(); ++depth) {
      above = layout.signals[*above].multiplexer;
    }
    if (!above) continue;
    signal.multiplexer.reset();
    findings.unreadable(signal, signal.line, "its multiplexers form a circle");
  }
}

void check_signal(const Layout& layout, Signal& signal, Findings& findings) {
  if (signal.name[0] >= '0' && signal.name[0] <= '9') {
    findings.warn(signal.line, cat(signal.name, ": the name starts with a digit"));
  }
  if (signal.unreadable) return;
  if (signal.factor == 0) findings.fault(signal, signal.line, "its factor is 0");
  if (signal.field.end_byte() > layout.size) {
    findings.fault(signal, signal.line, cat("it does not fit the ", layout.size, " bytes of ", layout.name));
  }
}

bool share_a_selector(const Signal& left, const Signal& right) {
  for (const Signal::Range& one : left.selectors) {
    for (const Signal::Range& other : right.selectors) {
      if (one.first <= other.last && other.first <= one.last) return true;
    }
  }
  return false;
}

bool exclude_each_other(const Layout& layout, const Signal& left, const Signal& right) {
  for (const Signal* one = &left; one->multiplexer; one = &layout.signals[*one->multiplexer]) {
    for (const Signal* other = &right; other->multiplexer; other = &layout.signals[*other->multiplexer]) {
      if (one->multiplexer == other->multiplexer && !share_a_selector(*one, *other)) return true;
    }
  }
  return false;
}

void find_overlaps(Layout& layout, Findings& findings) {
  for (std::size_t i = 0; i < layout.signals.size(); ++i) {
    Signal& later = layout.signals[i];
    for (std::size_t j = 0; j < i && !later.unreadable; ++j) {
      Signal& earlier = layout.signals[j];
      if (later.name == earlier.name) {
        findings.warn(later.line,
                      cat(later.name, ": ", layout.name, " has this name on line ", earlier.line, " too"));
      }
      if (earlier.unreadable || !later.field.overlaps(earlier.field) ||
          exclude_each_other(layout, later, earlier)) {
        continue;
      }
      if (!later.overlapped) {
        findings.warn(later.line,
                      cat(later.name, ": it overlaps ", earlier.name, " (line ", earlier.line, ')'));
        later.overlapped = j;
      }
      if (!earlier.overlapped) earlier.overlapped = i;
    }
  }
}
}  // namespace

void complete(Layout& layout, Findings& findings) {
  if (layout.name[0] >= '0' && layout.name[0] <= '9') {
    findings.warn(layout.line, cat(layout.name, ": the name starts with a digit"));
  }
  link_simple_multiplexing(layout, findings);
  break_multiplexing_cycles(layout, findings);
  for (Signal& signal : layout.signals) check_signal(layout, signal, findings);
  find_overlaps(layout, findings);
}

}  // namespace carhost::can::dbc
