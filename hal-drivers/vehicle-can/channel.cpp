#include "channel.hpp"

#include "can/slcan.hpp"
#include "mapping/scalar.hpp"

namespace carhost::can {
namespace {
using std::chrono::milliseconds;

Status check_bus_settings(const BusSettings& bus) {
  if (int{bus.interface.has_value()} + int{bus.slcan.has_value()} + int{bus.replay.has_value()} != 1) {
    return invalid_argument("give exactly one of interface, slcan and replay");
  }
  if (!bus.mapping && !bus.obd) return invalid_argument("give a mapping, or obd = true");
  if (!bus.mapping && (bus.dbc || !bus.writable.empty()))
    return invalid_argument("dbc and writable need a mapping");
  if (bus.obd_clear && !bus.obd) return invalid_argument("obd_clear needs obd = true");
  if ((bus.replay || bus.listen_only) && (bus.obd || !bus.writable.empty())) {
    return invalid_argument("obd and writable send frames, and so do not go with replay or listen_only");
  }
  if (bus.listen_only && bus.interface) {
    return invalid_argument("listen_only is for slcan; use `ip link set ", *bus.interface,
                            " type can listen-only on`");
  }
  if (!bus.slcan) return {};
  CARHOST_TRY(slcan::opening_commands(bus.bitrate, bus.listen_only));
  return check_baud(bus.baud);
}
}  // namespace

std::string bus_name(const BusSettings& settings) {
  const std::string source =
      settings.interface.value_or(settings.slcan.value_or(settings.replay.value_or("")));
  return settings.name.value_or(source.substr(source.rfind('/') + 1));
}

Result<Mapping> prepare_bus(const BusSettings& settings) {
  CARHOST_TRY(check_bus_settings(settings));
  if (!settings.mapping) return Mapping{};
  Mapping mapping = CARHOST_TRY(load_mapping(*settings.mapping, settings.dbc));
  CARHOST_TRY(allow_writes(mapping, settings.writable));
  return mapping;
}

Channel::Channel(vehicle::Driver& driver, BusSettings settings, Mapping mapping)
    : context_(driver.context()),
      settings_(std::move(settings)),
      mapping_(std::move(mapping)),
      inbound_(mapping_, [&driver](const vehicle::Value& value) { driver.publish(value); }),
      outbound_(mapping_),
      connection_(
          context_, bus_name(settings_),
          [this](Link::Listener listener) { return open(std::move(listener)); },
          {[this](const Frame& frame, Duration now) { receive(frame, now); }, [this] { schedule_expiry(); },
           [this](bus_health::BusState state) { follow_state(state); }}) {
  if (!settings_.obd) return;
  const obd::Session::Options options{{settings_.obd_extended_ids, milliseconds(settings_.obd_timeout_ms)},
                                      milliseconds(settings_.obd_period_ms),
                                      milliseconds(settings_.obd_codes_period_ms),
                                      settings_.obd_clear};
  obd_.emplace(driver, options, [this](const Frame& frame) { return connection_.send(frame); });
}

void Channel::start() { connection_.start(milliseconds(is_replay() ? settings_.replay_delay_ms : 0)); }

OpenedLink Channel::open(Link::Listener listener) const {
  const milliseconds batch(settings_.batch_ms);
  if (settings_.interface)
    return open_socket(context_, {*settings_.interface, wanted_ids(), batch}, std::move(listener));
  if (settings_.slcan) {
    const std::string opening =
        CARHOST_TRY(slcan::opening_commands(settings_.bitrate, settings_.listen_only));
    return open_serial(context_, {*settings_.slcan, settings_.baud, opening, batch}, std::move(listener));
  }
  const ReplayOptions replay{settings_.replay.value_or(""), settings_.replay_channel.value_or(""),
                             settings_.replay_speed, settings_.replay_loop, batch};
  return open_replay(context_, replay, std::move(listener));
}

std::vector<FrameId> Channel::wanted_ids() const {
  std::vector<FrameId> ids =
      obd_ ? obd::Tester::answer_ids(settings_.obd_extended_ids) : std::vector<FrameId>();
  for (const std::vector<Binding>* bindings : {&mapping_.reads, &mapping_.writes}) {
    for (const Binding& binding : *bindings) {
      if (!contains(ids, binding.ref.layout->id)) ids.push_back(binding.ref.layout->id);
    }
  }
  return ids;
}

void Channel::receive(const Frame& frame, Duration now) {
  if (!inbound_.receive(frame, now)) return connection_.count_rejected();
  outbound_.note_received(frame, now);
  if (obd_) obd_->receive(frame);
}

void Channel::follow_state(bus_health::BusState state) {
  if (state == bus_health::BusState::UP) {
    if (obd_) obd_->start();
    return;
  }
  // The last values of a log get their time, so that one played at full speed can still be looked at.
  inbound_.withdraw(context_.now(), state == bus_health::BusState::ENDED);
  // A command from before the outage must not come back to life after it.
  repeaters_.clear();
  outbound_.forget();
  if (obd_) obd_->stop();
}

void Channel::schedule_expiry() {
  if (inbound_.next_expiry() >= scheduled_expiry_) return;
  scheduled_expiry_ = inbound_.next_expiry();
  expiry_timer_ = context_.after(std::max<Duration>(scheduled_expiry_ - context_.now(), 0s), [this] {
    scheduled_expiry_ = Duration::max();
    inbound_.expire(context_.now());
    schedule_expiry();
  });
}

Status Channel::write(const vehicle::Value& value) {
  const Binding& binding = *outbound_.find(value.property, value.area);
  const Layout& layout = *binding.ref.layout;
  const Frame frame = CARHOST_TRY(outbound_.compose(binding, number_in(value), context_.now()));
  CARHOST_TRY(send(frame));
  const Duration period = mapping_.rules_of(layout).period;
  if (period == 0s) return {};
  repeaters_[layout.id] =
      context_.every(period, [this, &layout, repeated = frame, failing = false]() mutable {
        outbound_.seal(layout, repeated);
        const Status sent = send(repeated);
        if (!std::exchange(failing, !sent) && !sent)
          context_.log().warning("cannot repeat ", layout.name, ": ", sent.error());
      });
  return {};
}

Status Channel::send(const Frame& frame) {
  CARHOST_TRY(connection_.send(frame));
  outbound_.note_sent(frame);
  return {};
}

std::string Channel::summary() const {
  const bus_health::BusSample& bus = connection_.sample();
  return cat("bus ", bus.bus, ": ", bus.state, bus.cause.empty() ? "" : cat(" (", bus.cause, ')'), ", ",
             bus.frames, " frames, ", bus.error_frames, " error frames, ", bus.lost_frames, " lost, ",
             bus.rejected_frames, " rejected\n", obd_ ? cat("  OBD-II: ", obd_->summary(), '\n') : "");
}

}  // namespace carhost::can
