#include <carhost/abi_cast.hpp>
#include <carhost/provider.hpp>

namespace carhost {

Incoming::Incoming(Context& context, std::uint64_t id, const carhost_request& request)
    : context_(context), id_(id), request_(request) {}

Message Incoming::message() const { return cabi::message(&request_.message); }

Caller Incoming::caller() const {
  const carhost_caller& from = *request_.caller;
  return {from.uid,
          from.gid,
          from.pid,
          from.connection,
          std::string(cabi::view(from.plugin)),
          std::string(cabi::view(from.permissions))};
}

std::shared_ptr<detail::StreamState> Incoming::new_stream() const {
  auto state = std::make_shared<detail::StreamState>(context_, id_);
  context_.streams_[id_] = state.get();
  return state;
}

void Incoming::settle(const std::shared_ptr<detail::StreamState>& state, Async<void> accepted) const {
  context_.spawn(std::move(accepted), [state](const Status& status) {
    if (status) return state->accept();
    state->end(status);
  });
}

}  // namespace carhost
