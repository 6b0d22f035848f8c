#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/test.hpp>
#include <carhost/interfaces/vehicle.hpp>
#include <carhost/plugin.hpp>

namespace carhost::test {

class TestService final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> inject(Caller /*caller*/, vehicle::Value value) override { return vehicle_.inject(value); }

  Async<vehicle::DebugReply> debug(Caller /*caller*/, DriverCommand command) override {
    if (command.timeout_ms <= 0)
      return invalid_argument("timeout_ms must be above 0, not ", command.timeout_ms);
    return vehicle_.debug({command.driver, command.arguments},
                          {std::chrono::milliseconds(command.timeout_ms)});
  }

  Async<void> stop_services(Caller caller, Stream<Empty> stream) override {
    const Promise<void> stopped;
    holders_.emplace(stream.id(), Holder{to_text(caller), stream, stopped});
    stream.on_close([this, id = stream.id()] { let_go(id, make_error(Code::CANCELLED, "the holder left")); });
    if (are_stopped_) return {};
    if (!hold_) {
      hold_ =
          host::Proxy(context()).hold_services({}, [](const Empty& /*nothing*/) {},
                                               {.on_open = [this] { accept_holders(); },
                                                .on_end = [this](const Status& why) { drop_holders(why); }});
    }
    return stopped.async();
  }

  std::string on_dump() const override {
    std::string text = are_stopped_ ? "services: stopped" : "services: running";
    for (const auto& [id, holder] : holders_) text += cat("\nheld by ", holder.name);
    return text;
  }

 private:
  struct Holder {
    std::string name;
    Stream<Empty> stream;
    Promise<void> stopped;
  };

  void accept_holders() {
    are_stopped_ = true;
    for (const auto& [id, holder] : holders_) holder.stopped.resolve({});
  }

  void drop_holders(const Status& why) {
    const Error error =
        why ? make_error(Code::CANCELLED, "the host started the services again") : why.error();
    while (!holders_.empty()) let_go(holders_.begin()->first, error);
  }

  void let_go(std::uint64_t id, const Error& why) {
    const auto left = holders_.extract(id);
    if (left.empty()) return;
    left.mapped().stream.end(why);
    left.mapped().stopped.resolve(why);
    if (!holders_.empty()) return;
    hold_.reset();
    are_stopped_ = false;
  }

  const vehicle::Proxy vehicle_{context()};
  std::map<std::uint64_t, Holder> holders_;
  bool are_stopped_ = false;
  Handle hold_;
};

}  // namespace carhost::test

CARHOST_PLUGIN(carhost::test::TestService)
