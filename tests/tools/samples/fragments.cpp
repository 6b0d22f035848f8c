// The fragments of apps. Each prints what it got.
#include <carhost/client.hpp>
#include <carhost/interfaces/host.hpp>
#include <carhost/interfaces/night.hpp>
#include <carhost/interfaces/performance.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/vehicle/properties.hpp>
#include <carhost/vms.hpp>
#include <carhost/watchdog.hpp>

#include <poll.h>
#include <sched.h>
#include <unistd.h>

#include <cstdio>

using namespace carhost;
using namespace carhost::vehicle;

namespace {

void say(const std::string& line) { std::puts(line.c_str()); }

bool has_speed = false;
void show(float speed) { has_speed = speed == 0; }
void show_dashes() { has_speed = false; }

void use_properties() {
  carhost::Car car;
  Properties properties(car);

  auto make = car.wait(properties.get(prop::INFO_MAKE));
  auto done = car.wait(properties.set(prop::HVAC_FAN_SPEED, 4, {.area = 0x1, .wait = true}));
  auto handle = properties.subscribe(
      prop::PERF_VEHICLE_SPEED,
      [](const Reading<float>& speed) { speed.value ? show(*speed.value) : show_dashes(); }, {.rate_hz = 10});
  if (make && done && car.run_until([] { return has_speed; }, 30s)) say("properties");
}

/// As much of Qt as the sample uses, so that the tests need no Qt.
struct QSocketNotifier {
  enum Type { Read };
  QSocketNotifier(int fd, Type /*type*/) : watched{fd, POLLIN, 0} {}
  pollfd watched;
  Callback<void()> activated;
};
struct QObject {
  static void connect(QSocketNotifier* sender, Callback<void()> QSocketNotifier::*signal,
                      Callback<void()> slot) {
    sender->*signal = std::move(slot);
  }
};

void use_own_loop(Car& car) {
  static bool is_answered = false;
  QSocketNotifier notifier(car.fd(), QSocketNotifier::Read);
  QObject::connect(&notifier, &QSocketNotifier::activated, [&] { car.dispatch(); });
  const Handle asking =
      night::Proxy(car).get().then([](const Result<night::State>& state) { is_answered = state.ok(); });
  while (!is_answered && ::poll(&notifier.watched, 1, 30000) > 0) notifier.activated();
  if (is_answered) say("own loop");
}

void follow_restrictions(Car& car) {
  std::vector<std::uint32_t> flags;
  const auto apply = [&](const uxrestriction::Restrictions& now) { flags.push_back(now.flags); };
  apply({});
  const Handle watching = uxrestriction::Proxy(car).watch({}, apply, {.on_interrupted = [&] { apply({}); }});
  if (car.run_until([&] { return flags.back() == 0; }, 30s)) say(cat("restrictions from ", flags[0]));
}

std::size_t received = 0;
void use(std::span<const std::uint8_t> payload) { received = payload.size(); }

void exchange_a_tile(Car& car) {
  const std::vector<std::uint8_t> description = {1};
  const std::vector<std::uint8_t> tile = {4, 7, 1, 1};
  std::int32_t id = 0;

  const vms::Layer lanes{1, 0, 2};
  Handle offer =
      vms::Proxy(car).offer({description, {{lanes}}}, [&](const vms::Publisher& own) { id = own.id; });
  vms::Sender sender(car);
  car.run_until([&] { return id != 0; }, 30s);
  const Status unheard = car.wait(sender.send(lanes, id, tile));

  Handle packets = vms::receive(car, {{{lanes}}}, [](const vms::Received& packet) { use(packet.payload); });
  if (unheard && car.wait(sender.send(lanes, id, tile)) && car.run_until([] { return received != 0; }, 30s))
    say(cat("tile of ", received));
}

void be_watched(Car& car) {
  const Handle watched = watchdog::keep_alive(car, watchdog::Timeout::CRITICAL);
  const auto dump = car.wait(host::Proxy(car).dump({"watchdog"}));
  if (dump && dump->dumps[0].text.find(cat(::getpid())) != std::string::npos) say("watched");
}

void ask_for_priority(Car& car) {
  const Status set =
      car.wait(performance::Proxy(car).set_thread_priority({gettid(), performance::Policy::FIFO, 10}));
  // A container may allow nobody a real-time policy.
  if (set.ok() == (::sched_getscheduler(0) != SCHED_OTHER)) say("priority");
}

}  // namespace

int main() {
  use_properties();
  Car car;
  use_own_loop(car);
  follow_restrictions(car);
  exchange_a_tile(car);
  be_watched(car);
  ask_for_priority(car);
}
