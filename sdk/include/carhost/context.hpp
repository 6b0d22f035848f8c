#pragma once

#include <carhost/bus.hpp>
#include <carhost/log.hpp>
#include <carhost/store.hpp>
#include <carhost/stream.hpp>

namespace carhost {

class Incoming;
namespace detail {
class PluginAdapter;
}

/// A plugin's world: log, settings, clock, timers, descriptors, workers, store, and the bus that proxies
/// take. It outlives the plugin object. Loop thread only, except `post` and `log`. An exception that leaves a
/// callback is logged, and the plugin goes on.
class Context final : public Bus {
 public:
  explicit Context(const carhost_host* host);
  ~Context() override;

  Log log() const { return Log(host_); }
  Store store() { return Store(*this); }
  /// A setting as text. The generated `Settings::read(context)` is the typed way to them.
  std::optional<std::string_view> setting(std::string_view name) const;
  /// The ids of the plugins that are configured to serve an interface, in the manifest's order.
  std::vector<std::string> providers(std::string_view interface) const;
  /// A folder for the plugin's own files, made on demand.
  std::string data_dir() const;
  /// What the replaced plugin returned from `on_handover`, or nothing. It is known from `on_start` on.
  const std::string& handover() const { return handover_; }
  /// The same as a message. Fails with NOT_FOUND if there is none, and INVALID_ARGUMENT if it is something
  /// else.
  template <codec::Table T>
  Result<T> handover_as() const {
    if (handover_.empty()) return not_found("nothing was handed over");
    return from_bytes<T>(handover_);
  }

  /// Time since boot, suspend included.
  Duration now() const { return Duration(host_->now_ns(host_)); }
  /// Time since 1970. It may jump.
  Duration wall_time() const { return Duration(host_->wall_ns(host_)); }

  /// With no delay, it runs in the loop's next turn.
  Handle after(Duration delay, Callback<void()> callback);
  /// First after one period. Missed periods are skipped.
  Handle every(Duration period, Callback<void()> callback);
  /// Never fails.
  Async<void> sleep(Duration delay);

  /// The result of `work`, or TIMED_OUT once `limit` has passed, which cancels the work.
  template <class T>
  Async<T> within(Duration limit, Async<T> work) {
    if (work.ready()) return work;
    const Promise<T> promise;
    Handle timer = after(limit, [promise, limit] { promise.resolve(timed_out(limit)); });
    Handle waiting =
        std::move(work).then([promise](Result<T> result) { promise.resolve(std::move(result)); });
    return promise.async(Handle([timer = std::move(timer), waiting = std::move(waiting)] {}));
  }

  /// Runs `callback(ready events)` while the descriptor is ready for `events` (`carhost_fd_events`), has an
  /// error or is hung up. The watch shares the descriptor. One watch for each descriptor.
  Handle watch_fd(Fd fd, std::uint32_t events, Callback<void(std::uint32_t)> callback);

  /// Runs a blocking function that returns a `Result` on a pool thread. It must touch nothing that the loop
  /// uses. Dropping the result does not stop it, and the plugin is not destroyed before it returns.
  template <class Work>
  auto offload(Work work) -> Async<typename std::invoke_result_t<Work&>::Value> {
    using Outcome = std::invoke_result_t<Work&>;
    const auto outcome = std::make_shared<std::optional<Outcome>>();
    const Promise<typename Outcome::Value> promise;
    run_work(
        [outcome, work = std::move(work)]() mutable {
          try {
            outcome->emplace(work());
          } catch (...) {
            outcome->emplace(detail::current_exception_error());
          }
        },
        [outcome, promise] { promise.resolve(std::move(**outcome)); });
    return promise.async();
  }

  /// Any thread. Runs the callback on the loop, in order, unless the plugin has been destroyed by then.
  void post(Callback<void()> callback);

  /// Keeps work alive until it finishes or the plugin stops. Its error is logged as a warning.
  template <class T>
  void spawn(Async<T> work) {
    tasks_.add(std::move(work), [this](const Result<T>& result) {
      if (!result) log().warning(result.error());
    });
  }
  /// The same, but `done(Result<T>)` takes the outcome.
  template <class T, class Done>
  void spawn(Async<T> work, Done done) {
    tasks_.add(std::move(work), std::move(done));
  }

  /// Keeps a timer, a watch or a stream for the rest of the plugin's life. It is dropped before the plugin
  /// is.
  void keep(Handle handle) { kept_.push_back(std::move(handle)); }

  /// Declares the running plugin failed. The host destroys it later; its clients are interrupted.
  void fail(const Error& error);

 private:
  friend class Incoming;
  friend class Store;
  friend class detail::PluginAdapter;
  friend class detail::StreamState;

  struct Waiter {
    Callback<void(const carhost_status&)> callback;
    bool repeats = false;
  };
  struct Posted;

  static Error timed_out(Duration limit);
  void drop_work();
  void send_request(std::uint64_t id, carhost_request_kind kind, const Method& method, Message request,
                    Duration timeout) override;
  void send_cancel(std::uint64_t id) override;
  void on_unhandled(const Error& error) override;

  std::uint64_t add_waiter(Callback<void(const carhost_status&)> callback, bool repeats);
  Handle handle_for_waiter(std::uint64_t token);
  void run_work(Callback<void()> work, Callback<void()> done);
  void wake(std::uint64_t token, const carhost_status& status);
  void finish(std::uint64_t id, const Status& status, Message reply = {});

  const carhost_host* host_;
  std::string handover_;
  Encoder event_encoder_;
  Encoder reply_encoder_;
  std::unique_ptr<Posted> posted_;
  std::unordered_map<std::uint64_t, detail::StreamState*> streams_;
  std::unordered_map<std::uint64_t, Waiter> waiters_;
  std::uint64_t next_token_ = 1;
  std::vector<Handle> kept_;
  Tasks tasks_;
};

}  // namespace carhost
