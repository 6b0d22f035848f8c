#include "loans.hpp"

namespace carhost::evs {

bool Loans::has_room(std::uint64_t client) const {
  const auto found = held_.find(client);
  return found == held_.end() || found->second.size() < kPerClient;
}

void Loans::lend(std::uint32_t frame, const std::vector<std::uint64_t>& clients) {
  if (clients.empty()) return give_back_(frame, false);
  if (out_.size() == kPerCamera) {
    give_back_(out_.front().frame, true);
    out_.erase(out_.begin());
  }
  out_.push_back({frame, {clients.begin(), clients.end()}});
  for (const std::uint64_t client : clients) held_[client].insert(frame);
}

bool Loans::release(std::uint64_t client, std::uint32_t frame) {
  const auto found = held_.find(client);
  if (found == held_.end() || found->second.extract(frame).empty()) return false;
  for (Loan& loan : out_) {
    if (loan.frame == frame) loan.holders.erase(client);
  }
  return_unheld();
  return true;
}

void Loans::forget(std::uint64_t client) {
  held_.erase(client);
  for (Loan& loan : out_) {
    if (loan.holders.erase(client) > 0) loan.abandon = true;
  }
  return_unheld();
}

void Loans::return_unheld() {
  for (const Loan& loan : out_) {
    if (loan.holders.empty()) give_back_(loan.frame, loan.abandon);
  }
  std::erase_if(out_, [](const Loan& loan) { return loan.holders.empty(); });
}

}  // namespace carhost::evs
