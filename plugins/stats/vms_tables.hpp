#pragma once

#include "exposition.hpp"

#include <tuple>

namespace carhost::stats {

/// A CSV field that a spreadsheet takes neither for a formula nor for a number, a date or a truth value.
std::string csv_text(std::string_view text);

/// The map broker's counters.
class VmsTables {
 public:
  /// Gives the number of new rows that there was no room for.
  std::size_t add(const VmsCounts& counts);
  /// The uids of clients that have come since the last call.
  std::vector<std::int64_t> take_unnamed() { return std::exchange(unnamed_, {}); }
  void set_name(std::int64_t uid, std::string name) { names_[uid] = std::move(name); }

  std::string csv() const;
  /// Summed over the layers, whose number publishers choose.
  void expose(Exposition& out) const;

 private:
  std::map<std::int64_t, ClientCounts> clients_;
  std::map<std::tuple<std::int64_t, int, int, int>, LayerCounts> layers_;
  std::map<std::int64_t, std::string> names_;
  std::vector<std::int64_t> unnamed_;
};

}  // namespace carhost::stats
