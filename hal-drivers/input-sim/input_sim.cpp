#include <carhost/interfaces/input_sim.hpp>
#include <carhost/plugin.hpp>

namespace carhost::input_sim {

using namespace hal::input;

class InputSim final : public Plugin<hal::input::Provider, input_sim::Provider> {
 public:
  using Plugin::Plugin;

  Async<void> inject_key(Caller, carhost::input::Key key) override {
    return note(cat(key.code, key.down ? " down" : " up", key.repeat > 0 ? cat(' ', key.repeat) : ""),
                key.seat);
  }
  Async<void> inject_motion(Caller, carhost::input::Motion motion) override {
    std::string text = "motion";
    for (const auto& pointer : motion.pointers) text += cat(' ', pointer.x, ',', pointer.y);
    return note(text, motion.seat);
  }
  Async<void> perform(Caller, Command command) override {
    if (command.action == Action::ANSWER_CALL) call_.set({CallState::ACTIVE});
    if (command.action == Action::END_CALL) call_.set({CallState::IDLE});
    return note(cat(command.action), command.seat);
  }
  Async<void> watch_call(Caller, Stream<Call> stream) override { return call_.add(std::move(stream)); }

  Async<Received> take(Caller) override { return Received{std::exchange(events_, {})}; }
  Async<void> set_call(Caller, Call call) override {
    call_.set(call);
    return {};
  }

 private:
  Status note(const std::string& text, int seat) {
    if (events_.size() == 256) events_.erase(events_.begin());
    events_.push_back(seat == 0 ? text : cat(text, " at seat ", seat));
    return {};
  }

  std::vector<std::string> events_;
  Published<Call> call_;
};

}  // namespace carhost::input_sim

CARHOST_PLUGIN(carhost::input_sim::InputSim)
