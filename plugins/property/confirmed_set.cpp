#include "confirmed_set.hpp"

#include <carhost/vehicle/text.hpp>

namespace carhost::property {

Async<void> ConfirmedSets::run(vehicle::Value target, Callback<Async<void>()> start) {
  const Promise<void> seen;
  Async<void> confirmation = seen.async();
  const auto entry = waiting_.emplace(vehicle::key_of(target.property, target.area), seen);
  const Handle registration([this, entry] { waiting_.erase(entry); });

  vehicle::Subscription subscription{target.property};
  subscription.areas.push_back(target.area);
  subscription.every_change = true;
  bool has_shown = false;
  bool is_accepted = false;
  const Handle source = vehicle_.follow_values(subscription, [&, seen](const vehicle::Value& value) {
    has_shown = has_shown || vehicle::same_content(value, target);
    if (has_shown && is_accepted) seen.resolve({});
  });

  CO_TRY(start());
  is_accepted = true;
  if (has_shown) seen.resolve({});
  co_return CO_AWAIT(std::move(confirmation));
}

void ConfirmedSets::fail(const vehicle::SetError& error) {
  std::vector<Promise<void>> failed;
  const auto range = waiting_.equal_range(vehicle::key_of(error.property, error.area));
  for (auto each = range.first; each != range.second; ++each) failed.push_back(each->second);
  for (const Promise<void>& promise : failed) {
    promise.resolve(vehicle::refusal(error.status, cat("the vehicle accepted the set of ",
                                                       vehicle::address_name(error.property, error.area),
                                                       ", and then reported ", error.status)));
  }
}

}  // namespace carhost::property
