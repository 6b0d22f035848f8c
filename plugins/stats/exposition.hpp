#pragma once

#include <carhost/interfaces/stats.hpp>

#include <map>

namespace carhost::stats {

/// `{name="value",...}`, or nothing for no labels.
std::string label_text(const std::vector<Label>& labels);

/// Metrics in Prometheus's text format. Names get the prefix carhost_, and one that ends in _total is a
/// counter.
class Exposition {
 public:
  /// The first help text of a name stands. `labels` comes from `label_text`.
  template <class Number>
  void add(const std::string& name, std::string_view help, const std::string& labels, Number value) {
    family(name, help) += cat("carhost_", name, labels, ' ', value, '\n');
  }
  std::string text() const;

 private:
  std::string& family(const std::string& name, std::string_view help);

  std::map<std::string, std::string> families_;
};

}  // namespace carhost::stats
