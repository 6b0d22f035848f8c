#include <carhost/abi_cast.hpp>
#include <carhost/context.hpp>

#include <mutex>

namespace carhost {

struct Context::Posted {
  static constexpr std::uint64_t kToken = 0;
  std::mutex mutex;
  std::vector<Callback<void()>> callbacks;
};

Context::Context(const carhost_host* host) : host_(host), posted_(std::make_unique<Posted>()) {}

Context::~Context() {
  drop_work();
  close_bus();
  posted_->callbacks.clear();
  // A callback may own handles, which erase other waiters.
  while (!waiters_.empty()) waiters_.extract(waiters_.begin());
}

std::optional<std::string_view> Context::setting(std::string_view name) const {
  carhost_text value{};
  if (host_->setting(host_, cabi::text(name), &value) == 0) return std::nullopt;
  return cabi::view(value);
}

std::vector<std::string> Context::providers(std::string_view interface) const {
  std::vector<std::string> ids;
  carhost_text id{};
  while (host_->provider(host_, cabi::text(interface), ids.size(), &id) != 0)
    ids.emplace_back(cabi::view(id));
  return ids;
}

std::string Context::data_dir() const { return std::string(cabi::view(host_->data_dir(host_))); }

std::uint64_t Context::add_waiter(Callback<void(const carhost_status&)> callback, bool repeats) {
  waiters_[next_token_] = {std::move(callback), repeats};
  return next_token_++;
}

Handle Context::handle_for_waiter(std::uint64_t token) {
  return Handle([this, token] {
    if (const auto ended = waiters_.extract(token)) host_->release(host_, token);
  });
}

Handle Context::after(Duration delay, Callback<void()> callback) {
  const auto token =
      add_waiter([callback = std::move(callback)](const carhost_status&) { callback(); }, false);
  host_->start_timer(host_, token, delay.count(), 0);
  return handle_for_waiter(token);
}

Handle Context::every(Duration period, Callback<void()> callback) {
  const auto token =
      add_waiter([callback = std::move(callback)](const carhost_status&) { callback(); }, true);
  host_->start_timer(host_, token, period.count(), std::max<std::int64_t>(period.count(), 1));
  return handle_for_waiter(token);
}

Async<void> Context::sleep(Duration delay) {
  const Promise<void> promise;
  return promise.async(after(delay, [promise] { promise.resolve({}); }));
}

void Context::drop_work() {
  tasks_.clear();
  while (!kept_.empty()) {
    const Handle last = std::move(kept_.back());
    kept_.pop_back();
  }
}

Error Context::timed_out(Duration limit) {
  return make_error(Code::TIMED_OUT, "no result within ", limit / 1ms, " ms");
}

Handle Context::watch_fd(Fd fd, std::uint32_t events, Callback<void(std::uint32_t)> callback) {
  const int number = fd.get();
  const auto token = add_waiter(
      [this, fd = std::move(fd), callback = std::move(callback)](const carhost_status& status) {
        if (status.code != CARHOST_OK) return log().error(cabi::view(status.message));
        callback(static_cast<std::uint32_t>(status.detail));
      },
      true);
  host_->watch_fd(host_, token, number, events);
  return handle_for_waiter(token);
}

void Context::run_work(Callback<void()> work, Callback<void()> done) {
  auto owned = std::make_unique<Callback<void()>>(std::move(work));
  void* argument = owned.get();
  const auto token = add_waiter(
      [owned = std::move(owned), done = std::move(done)](const carhost_status&) { done(); }, false);
  host_->run_work(
      host_, token, [](void* callback) { (*static_cast<Callback<void()>*>(callback))(); }, argument);
}

void Context::post(Callback<void()> callback) {
  const std::lock_guard lock(posted_->mutex);
  posted_->callbacks.push_back(std::move(callback));
  if (posted_->callbacks.size() == 1) host_->post(host_, Posted::kToken);
}

void Context::wake(std::uint64_t token, const carhost_status& status) {
  if (token == Posted::kToken) {
    std::unique_lock lock(posted_->mutex);
    const auto callbacks = std::exchange(posted_->callbacks, {});
    lock.unlock();
    for (const auto& callback : callbacks) {
      try {
        callback();
      } catch (...) {
        log().error(detail::current_exception_error());
      }
    }
    return;
  }
  const auto found = waiters_.find(token);
  if (found == waiters_.end()) return;
  const Waiter waiter = found->second;
  if (!waiter.repeats) waiters_.erase(found);
  waiter.callback(status);
}

void Context::fail(const Error& error) {
  const Status failure = error;
  const carhost_status status = cabi::status(failure);
  host_->started(host_, &status);
}

void Context::finish(std::uint64_t id, const Status& status, Message reply) {
  const carhost_status outcome = cabi::status(status);
  const carhost_message message = cabi::message(reply);
  host_->finish(host_, id, &outcome, &message);
}

void Context::send_request(std::uint64_t id, carhost_request_kind kind, const Method& method, Message request,
                           Duration timeout) {
  const carhost_request outgoing{sizeof(carhost_request),
                                 kind,
                                 method.major,
                                 timeout.count(),
                                 cabi::text(method.interface),
                                 cabi::text(method.name),
                                 cabi::text(method.provider),
                                 cabi::message(request),
                                 nullptr};
  host_->request(host_, id, &outgoing);
}

void Context::send_cancel(std::uint64_t id) { host_->cancel(host_, id); }
void Context::on_unhandled(const Error& error) { log().warning(error); }

}  // namespace carhost
