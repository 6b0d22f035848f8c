// Shows and sets the temperature of each seat. It needs the permission CONTROL_CAR_CLIMATE.
#include <carhost/client.hpp>
#include <carhost/interfaces/uxrestriction.hpp>
#include <carhost/vehicle/properties.hpp>
#include <carhost/vehicle/text.hpp>

#include <cstdio>

namespace {

using namespace carhost;
using vehicle::prop::HVAC_TEMPERATURE_SET;

constexpr const char* kUsage =
    "usage: hvac-app               show each seat's temperature\n"
    "       hvac-app watch         and go on showing changes\n"
    "       hvac-app SEAT up|down  one step warmer or cooler, such as: hvac-app row_1_left up\n"
    "       hvac-app SEAT CELSIUS  a typed temperature, unless the driver may not type now\n"
    "CARHOST_SOCKET names the host's socket.\n";

void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

void show(std::int32_t seat, std::optional<float> celsius) {
  say(cat(vehicle::area_name(HVAC_TEMPERATURE_SET, seat), ": ",
          celsius ? cat(*celsius, " C") : "not available"));
}

bool may_type(const uxrestriction::Restrictions& restrictions) {
  return (restrictions.flags & static_cast<std::uint32_t>(uxrestriction::Flag::NO_KEYBOARD)) == 0;
}

class HvacApp {
 public:
  Status show_all() {
    const vehicle::Config config = CARHOST_TRY(car_.wait(properties_.config(HVAC_TEMPERATURE_SET)));
    for (const vehicle::AreaConfig& seat : config.areas) {
      const Result<float> celsius = car_.wait(properties_.get(HVAC_TEMPERATURE_SET, seat.area));
      if (!celsius && celsius.code() != Code::UNAVAILABLE) return celsius.error();
      show(seat.area, celsius ? std::optional(*celsius) : std::nullopt);
    }
    return {};
  }

  /// Both streams come back by themselves after the host or the vehicle was away.
  Status watch() {
    std::optional<Status> ended;
    const Handle temperatures = properties_.subscribe(
        HVAC_TEMPERATURE_SET, [](const auto& reading) { show(reading.area, reading.value); }, {},
        {.on_end = [&](const Status& why) { ended = why; }});
    const auto show_keyboard = [](const uxrestriction::Restrictions& restrictions) {
      say(may_type(restrictions) ? "typing is allowed" : "typing is blocked");
    };
    const Handle restrictions =
        restrictions_.watch({}, show_keyboard,
                            {.on_interrupted = [=] { show_keyboard({}); },
                             .on_end = [=](const Status& /*why*/) { show_keyboard({}); }});
    car_.run_until([&] { return ended.has_value(); });
    return ended.value_or(Status());
  }

  Status set(std::string_view seat_name, std::string_view wish) {
    const std::int32_t seat = CARHOST_TRY(vehicle::parse_area(HVAC_TEMPERATURE_SET, seat_name));
    const float celsius =
        CARHOST_TRY(wish == "up" || wish == "down" ? stepped(seat, wish == "up") : typed(wish));
    CARHOST_TRY(car_.wait(properties_.set(HVAC_TEMPERATURE_SET, celsius, {.area = seat, .wait = true})));
    show(seat, celsius);
    return {};
  }

 private:
  Result<float> stepped(std::int32_t seat, bool warmer) {
    // The config array has the car's step in tenths of a degree, after its lowest and highest temperature.
    const auto scale = CARHOST_TRY(car_.wait(properties_.config(HVAC_TEMPERATURE_SET))).config_array;
    const float step = scale.size() > 2 ? static_cast<float>(scale[2]) / 10 : 1;
    return CARHOST_TRY(car_.wait(properties_.get(HVAC_TEMPERATURE_SET, seat))) + (warmer ? step : -step);
  }

  Result<float> typed(std::string_view text) {
    const auto celsius = parse_number(text);
    if (!celsius) return invalid_argument("expected up, down or a temperature, not '", text, "'");
    CARHOST_TRY(car_.connection());
    // Without an answer, the default applies: fully restricted.
    if (!may_type(car_.wait(restrictions_.get({})).value_or({}))) {
      return unavailable("typing is blocked while driving; use up or down");
    }
    return static_cast<float>(*celsius);
  }

  Car car_;
  vehicle::Properties properties_{car_};
  uxrestriction::Proxy restrictions_{car_};
};

}  // namespace

int main(int argc, char** argv) {
  const bool watches = argc == 2 && std::string_view(argv[1]) == "watch";
  if (argc != 1 && argc != 3 && !watches) {
    std::fputs(kUsage, stderr);
    return 2;
  }
  HvacApp app;
  Status done;
  if (argc == 3) {
    done = app.set(argv[1], argv[2]);
  } else {
    done = watches ? app.watch() : app.show_all();
  }
  if (!done) std::fprintf(stderr, "hvac-app: %s\n", done.error().message.c_str());
  return done ? 0 : 1;
}
