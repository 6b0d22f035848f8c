#include <carhost/interfaces/app_focus.hpp>
#include <carhost/plugin.hpp>

namespace carhost::app_focus {

class AppFocus final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> request(Caller caller, Topic topic, Stream<Ownership> stream) override {
    Slot* slot = CARHOST_TRY(find(topic));
    if (slot->stream && is_in_front(slot->owner.uid, slot->owner.pid) &&
        !is_in_front(caller.uid, caller.pid) && !caller.has("CAR_DISPLAY_IN_CLUSTER"))
      return make_error(Code::TRY_AGAIN, "an app in the foreground owns ", topic.type);
    if (slot->stream && slot->connection != caller.connection) slot->stream->send({false});
    if (slot->stream) slot->stream->end();
    stream.send({true});
    stream.on_close([slot, id = stream.id()] {
      if (!slot->stream || slot->stream->id() != id) return;
      slot->stream.reset();
      slot->announce({slot->owner.type});
    });
    slot->stream = std::move(stream);
    slot->connection = caller.connection;
    slot->announce({topic.type, true, caller.uid, caller.pid});
    return {};
  }

  Async<Owner> get(Caller, Topic topic) override { return CARHOST_TRY(find(topic))->owner; }

  Async<void> watch(Caller, Topic topic, Stream<Owner> stream) override {
    Slot* slot = CARHOST_TRY(find(topic));
    stream.send(slot->owner);
    slot->watchers.add(std::move(stream));
    return {};
  }

  Async<void> report_foreground(Caller, Foreground report, Stream<Empty> stream) override {
    foreground_.add(stream, std::move(report));
    return {};
  }

 private:
  struct Slot {
    Owner owner;
    std::uint64_t connection = 0;
    std::optional<Stream<Ownership>> stream;
    Broadcast<Owner> watchers;

    void announce(const Owner& next) {
      owner = next;
      watchers.send(owner);
    }
  };

  Result<Slot*> find(const Topic& topic) {
    if (!is_known(topic.type) || topic.type == Type::NONE)
      return invalid_argument("the type is NAVIGATION or VOICE_COMMAND, not ", topic.type);
    slots_[topic.type].owner.type = topic.type;
    return &slots_[topic.type];
  }

  bool is_in_front(std::uint32_t uid, std::int32_t pid) const {
    for (const auto& each : foreground_) {
      if (contains(each.data.pids, pid) || contains(each.data.uids, uid)) return true;
    }
    return false;
  }

  std::map<Type, Slot> slots_;
  StreamTable<Empty, Foreground> foreground_;
};

}  // namespace carhost::app_focus

CARHOST_PLUGIN(carhost::app_focus::AppFocus)
