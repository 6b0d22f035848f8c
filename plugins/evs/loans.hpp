#pragma once

#include <carhost/handle.hpp>

#include <map>
#include <set>
#include <vector>

namespace carhost::evs {

/// Who holds which of a camera's frames, and when each goes back to the driver.
class Loans {
 public:
  static constexpr std::size_t kPerClient = 3;
  static constexpr std::size_t kPerCamera = 10;

  /// `abandon` says that a client may still be reading the frame.
  explicit Loans(Callback<void(std::uint32_t frame, bool abandon)> give_back)
      : give_back_(std::move(give_back)) {}

  bool has_room(std::uint64_t client) const;
  /// Past the camera's limit the oldest frame is abandoned to its holders, so that they starve nobody.
  void lend(std::uint32_t frame, const std::vector<std::uint64_t>& clients);
  /// False if the client does not hold it.
  bool release(std::uint64_t client, std::uint32_t frame);
  void forget(std::uint64_t client);
  std::size_t outstanding() const { return out_.size(); }

 private:
  struct Loan {
    std::uint32_t frame = 0;
    std::set<std::uint64_t> holders;
    bool abandon = false;
  };

  void return_unheld();

  Callback<void(std::uint32_t, bool)> give_back_;
  std::vector<Loan> out_;  ///< The oldest first.
  /// Abandoned frames count here too, which bounds the memory that one client can pin.
  std::map<std::uint64_t, std::multiset<std::uint32_t>> held_;
};

}  // namespace carhost::evs
