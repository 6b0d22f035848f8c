#include <carhost/abi_cast.hpp>
#include <carhost/context.hpp>

namespace carhost::detail {

Encoder& StreamState::encoder() { return context_->event_encoder_; }

void StreamState::accept() {
  if (!open_ || std::exchange(accepted_, true)) return;
  context_->host_->notice(context_->host_, id_, CARHOST_OPENED, 0);
}

void StreamState::send(Message event, std::uint64_t merge_key) {
  if (!open_) return;
  accept();
  const carhost_message message = cabi::message(event);
  context_->host_->event(context_->host_, id_, &message, merge_key);
}

void StreamState::report_lost(std::uint64_t count) {
  accept();
  if (open_) context_->host_->notice(context_->host_, id_, CARHOST_LOST, count);
}

void StreamState::end(const Status& status) {
  if (!std::exchange(open_, false)) return;
  context_->streams_.erase(id_);
  context_->finish(id_, status);
  const Callback<void()> unwanted = std::exchange(on_close_, {});
}

void StreamState::on_close(Callback<void()> callback) {
  if (open_) {
    on_close_ = std::move(callback);
  } else {
    // The client left while the provider was still deciding. The provider must still let go.
    late_close_ = callback ? context_->after({}, std::move(callback)) : Handle();
  }
}

void StreamState::closed_by_client() {
  open_ = false;
  context_->streams_.erase(id_);
  std::exchange(on_close_, {})();
}

}  // namespace carhost::detail
