// What the vendor properties in Android's TestProperties.json and cluster tests do.
#include "behaviour.hpp"

#include <algorithm>

namespace carhost::vehicle::sim {
namespace {

class TestProperties final : public Behaviour {
 public:
  using Behaviour::Behaviour;

  void adjust(Config& config) override {
    if (config.property == kEchoReverseBytes || config.property == kAlwaysFails) config.always_ask = true;
  }

  std::optional<Result<Value>> get(const Value& request) override {
    if (request.property == kAlwaysFails) return vendor_failure();
    const Value* stored = request.property == kEchoReverseBytes ? car().stored(request.property) : nullptr;
    if (stored == nullptr) return {};
    Value echo = *stored;
    std::reverse(echo.bytes.begin(), echo.bytes.end());
    return echo;
  }

  std::optional<Status> set(const Value& value) override {
    if (value.property == kAlwaysFails) return vendor_failure();
    // A test plays the cluster through vendor twins of the cluster's properties.
    Value twin = value;
    twin.property ^= kSystemOrVendor;
    const bool is_cluster =
        contains(kClusterProperties, value.property) || contains(kClusterProperties, twin.property);
    if (is_cluster) car().publish(twin);
    return {};
  }

 private:
  static constexpr std::int32_t kEchoReverseBytes =
      make_id(Group::VENDOR, AreaType::GLOBAL, Type::BYTES, 0x2A12);
  static constexpr std::int32_t kAlwaysFails = make_id(Group::VENDOR, AreaType::GLOBAL, Type::INT32, 0x2A13);
  static constexpr std::int32_t kSystemOrVendor = 0x30000000;
  static constexpr std::int32_t kClusterProperties[] = {
      prop::CLUSTER_SWITCH_UI, prop::CLUSTER_DISPLAY_STATE, prop::CLUSTER_REPORT_STATE,
      prop::CLUSTER_REQUEST_DISPLAY, prop::CLUSTER_NAVIGATION_STATE};

  static Error vendor_failure() {
    return refusal(StatusCode::INTERNAL_ERROR, "this test property always fails", 0xAB);
  }
};

}  // namespace

std::unique_ptr<Behaviour> make_test_properties(Driver& car, const Settings& settings) {
  return std::make_unique<TestProperties>(car, settings);
}

}  // namespace carhost::vehicle::sim
