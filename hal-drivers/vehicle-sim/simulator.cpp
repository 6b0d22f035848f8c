#include "behaviour.hpp"
#include "car_file.hpp"
#include "drive.hpp"

#include <carhost/file.hpp>

namespace carhost::vehicle::sim {

class Simulator final : public Driver {
 public:
  explicit Simulator(Context& context) : Driver(context) {
    for (MakeBehaviour* make : kBehaviours) behaviours_.push_back(make(*this, settings_));
  }

  Async<void> on_start() override {
    CARHOST_TRY(build_car());
    for (const auto& behaviour : behaviours_) behaviour->start();
    if (!settings_.drive) return {};
    const std::string script = CARHOST_TRY(read_text_file(*settings_.drive));
    drive_ = CARHOST_TRY(parse_drive(script, *settings_.drive, configs()));
    play_drive();
    return {};
  }

 private:
  void play_drive() {
    player_.emplace(*this, drive_, [this](const Value& value) { send_from_vehicle(value); });
  }

  Async<std::string> on_debug(std::vector<std::string> arguments) override {
    if (arguments.empty() || arguments[0] != "drive") return Driver::on_debug(std::move(arguments));
    if (!settings_.drive) return not_found("no drive is configured");
    const std::string order = join(arguments, " ");
    if (order == "drive start") {
      play_drive();
    } else if (order == "drive stop") {
      player_.reset();
    } else if (order != "drive") {
      return invalid_argument("'", order, "' is not one of 'drive', 'drive start' and 'drive stop'");
    }
    return std::string(player_ ? "playing" : "stopped");
  }

  Status build_car() {
    std::map<std::int32_t, Declaration> car;
    std::vector<std::string> paths = settings_.files;
    paths.insert(paths.end(), settings_.overrides.begin(), settings_.overrides.end());
    for (const std::string& path : paths) {
      const std::string text = CARHOST_TRY(read_text_file(path));
      CarFile file = CARHOST_TRY(parse_car_file(text, path));
      for (const std::string& warning : file.warnings) log().warning(warning);
      for (Declaration& declaration : file.declarations) {
        const std::int32_t property = declaration.config.property;
        car[property] = std::move(declaration);
      }
    }
    if (car.empty()) return invalid_argument("the setting 'files' declares no property");

    std::vector<Config> declared;
    for (auto& [property, declaration] : car) {
      for (const auto& behaviour : behaviours_) behaviour->adjust(declaration.config);
      declared.push_back(std::move(declaration.config));
    }
    CARHOST_TRY(declare(std::move(declared)));
    for (const auto& [property, declaration] : car) {
      for (const Value& value : declaration.values) publish(value);
    }
    return {};
  }

  Async<Value> on_get(Value request) override {
    for (const auto& behaviour : behaviours_) {
      if (auto answer = behaviour->get(request)) return std::move(*answer);
    }
    return Driver::on_get(std::move(request));
  }

  Async<void> on_set(Value value) override {
    for (const auto& behaviour : behaviours_) {
      if (auto answer = behaviour->set(value)) return std::move(*answer);
    }
    return Driver::on_set(std::move(value));
  }

  Async<void> on_inject(Value value) override {
    send_from_vehicle(std::move(value));
    return {};
  }

  void send_from_vehicle(Value value) {
    if (value.timestamp_ns == 0) value.timestamp_ns = context().now().count();
    emit(value);
    for (const auto& behaviour : behaviours_) behaviour->injected(value);
  }

  const Settings settings_ = Settings::read(context());
  std::vector<std::unique_ptr<Behaviour>> behaviours_;
  Drive drive_;
  std::optional<DrivePlayer> player_;
};

}  // namespace carhost::vehicle::sim

CARHOST_PLUGIN(carhost::vehicle::sim::Simulator)
