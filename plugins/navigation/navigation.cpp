#include "proto.hpp"
#include "settings.hpp"

#include <carhost/interfaces/app_focus.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/plugin.hpp>

namespace carhost::navigation {
namespace {

/// A typed state goes through the parser too, so that one set of checks holds for both forms.
Result<Guidance> to_guidance(const Report& report) {
  constexpr std::size_t kLargestProto = std::size_t{64} << 10;
  constexpr std::size_t kLargestState = std::size_t{512} << 10;
  if (report.state.has_value() == report.proto.has_value())
    return invalid_argument("give either a state or a proto");
  Proto proto = report.proto ? *report.proto : to_proto(report.state.value_or(State{}));
  if (proto.bytes.size() > kLargestProto)
    return invalid_argument("guidance has at most ", kLargestProto, " bytes, not ", proto.bytes.size());
  State state = CARHOST_TRY(from_proto(proto));
  if (to_bytes(state).size() > kLargestState) return invalid_argument("the guidance has too many parts");
  for (const Step& step : state.steps) {
    if (step.maneuver && step.maneuver->detail != TurnDetail::UNKNOWN && step.maneuver->turn == Turn::UNKNOWN)
      return invalid_argument("a maneuver with the detail ", step.maneuver->detail, " needs a turn too");
  }
  return Guidance{std::move(state), std::move(proto)};
}

}  // namespace

class Navigation final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  std::string on_dump() const override {
    return cat("owner: ", owner_ ? cat("uid ", owner_->uid, ", pid ", owner_->pid) : "none",
               "\ncluster services: ", back_ends_.size(),
               "\nsteps: ", latest_ ? latest_->state.steps.size() : 0, '\n');
  }

  Async<void> send(Caller caller, Report report) override {
    const Handle turn = CO_TRY(sends_.take());
    // The app may have heard of its focus before this plugin has. The reply comes after that news.
    if (owner_ != Owner{caller.uid, caller.pid}) CO_TRY(focus_.get({app_focus::Type::NAVIGATION}));
    if (owner_ != Owner{caller.uid, caller.pid})
      co_return unavailable(caller, " does not hold navigation focus");
    Guidance guidance = CO_TRY(to_guidance(report));
    latest_ = std::move(guidance);
    expires_ = context().now() + wait_;
    forward({{}, latest_});
    co_return {};
  }

  Async<ClusterInfo> cluster_info(Caller /*caller*/) override {
    if (back_ends_.empty()) co_return ClusterInfo{};
    if (!active().data.cluster) {
      std::erase_if(askers_, [](const Promise<void>& asker) { return !asker.wanted(); });
      const Status came = CO_AWAIT(context().within(wait_, askers_.emplace_back().async()));
      if (!came) co_return unavailable("no renderer has connected within ", wait_ / 1ms, " ms");
    }
    co_return active().data;
  }

  Async<void> serve(Caller /*caller*/, ClusterInfo info, Stream<Update> stream) override {
    back_ends_.add(stream, info, [this, id = stream.id()] {
      if (!back_ends_.empty() && active().stream.id() < id) greet();
    });
    greet();
    return {};
  }

 private:
  using BackEnds = StreamTable<Update, ClusterInfo>;

  const BackEnds::Entry& active() const { return *back_ends_.newest(); }

  void forward(const Update& update) const {
    if (!back_ends_.empty()) active().stream.send(update);
  }

  void greet() {
    forward({owner_.value_or(Owner{})});
    if (latest_ && context().now() < expires_) forward({{}, latest_});
    if (!active().data.cluster) return;
    for (const Promise<void>& asker : std::exchange(askers_, {})) asker.resolve({});
  }

  void take_owner(const app_focus::Owner& focus) {
    const std::optional<Owner> next =
        focus.active ? std::optional(Owner{focus.uid, focus.pid}) : std::nullopt;
    if (std::exchange(owner_, next) == next) return;
    latest_.reset();
    forward({next.value_or(Owner{})});
  }

  const Duration wait_ = Settings::read(context()).renderer_wait_ms * 1ms;
  const app_focus::Proxy focus_{context()};
  std::optional<Owner> owner_;
  std::optional<Guidance> latest_;
  Duration expires_{};
  BackEnds back_ends_;
  std::vector<Promise<void>> askers_;
  Turns sends_;
  Handle following_ = focus_.watch({app_focus::Type::NAVIGATION},
                                   [this](const app_focus::Owner& focus) { take_owner(focus); },
                                   {.on_interrupted = [this] { take_owner({}); }});
};

}  // namespace carhost::navigation

CARHOST_PLUGIN(carhost::navigation::Navigation)
