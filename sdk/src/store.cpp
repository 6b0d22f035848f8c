#include <carhost/abi_cast.hpp>
#include <carhost/context.hpp>

namespace carhost {

std::optional<std::string> Store::get(std::string_view key) const {
  carhost_text value{};
  if (context_->host_->store_get(context_->host_, cabi::text(key), &value) == 0) return std::nullopt;
  return std::string(cabi::view(value));
}

std::vector<std::string> Store::keys(std::string_view prefix) const {
  std::vector<std::string> found;
  if (get(prefix)) found.emplace_back(prefix);
  carhost_text key = cabi::text(prefix);
  while (context_->host_->store_next(context_->host_, key, &key) != 0 &&
         cabi::view(key).starts_with(prefix)) {
    found.emplace_back(cabi::view(key));
  }
  return found;
}

Async<void> Store::commit(const std::vector<Change>& changes) const {
  std::vector<carhost_change> borrowed;
  borrowed.reserve(changes.size());
  for (const Change& change : changes) {
    borrowed.push_back({cabi::text(change.key), change.value ? cabi::text(*change.value) : carhost_text{},
                        change.value ? 0U : 1U});
  }
  const Promise<void> promise;
  const std::uint64_t token = context_->add_waiter(
      [promise](const carhost_status& status) { promise.resolve(cabi::status(&status)); }, false);
  context_->host_->store_commit(context_->host_, token, borrowed.data(), borrowed.size());
  return promise.async();
}

void Store::log_damage(std::string_view key, const Error& why) const {
  context_->log().error("what is stored under '", key, "' is damaged: ", why);
}

}  // namespace carhost
