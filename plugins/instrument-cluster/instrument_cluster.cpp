#include "settings.hpp"

#include <carhost/interfaces/input.hpp>
#include <carhost/interfaces/instrument_cluster.hpp>
#include <carhost/interfaces/navigation.hpp>
#include <carhost/launcher.hpp>
#include <carhost/plugin.hpp>

namespace carhost::instrument_cluster {

class InstrumentCluster final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    if (!settings_.renderer.empty() && !settings_.command.empty())
      return invalid_argument("give either a renderer or a command");
    attach({});
    return {};
  }

  void on_startup_complete() override {
    if (!renderer_) summon();
  }

  std::string on_dump() const override {
    return cat("renderer: ", renderer_ ? renderer_name_ : "none", '\n');
  }

  Async<void> render(Caller caller, navigation::Cluster cluster, Stream<Event> stream) override {
    if (cluster.min_interval_ms < 0 || cluster.image_width < 0 || cluster.image_height < 0 ||
        cluster.image_bits < 0)
      return invalid_argument("a cluster's interval and image size cannot be negative");
    stream.on_close([this] {
      log().warning("the renderer, ", renderer_name_, ", has gone");
      renderer_.reset();
      attach({});
      summon();
    });
    renderer_ = std::move(stream);
    renderer_name_ = to_text(caller);
    retries_.reset();
    attach({cluster});
    return {};
  }

 private:
  static constexpr int kRetries = 11;
  static constexpr Duration kRetryPause = 1s;

  /// A new stream starts with the owner and recent guidance, which is how a renderer catches up.
  void attach(const navigation::ClusterInfo& info) {
    StreamOptions options;
    options.on_interrupted = [this] { forward({navigation::Owner{}}); };
    guidance_ = navigation::Proxy(context()).serve(
        info,
        [this](const navigation::Update& update) {
          forward({update.owner, update.guidance});
        },
        options);
    // A car that has no renderer at all leaves the cluster's keys to other clients.
    if (!renderer_ && target_.empty()) return keys_.reset();
    if (!keys_)
      keys_ = input::Proxy(context()).handle_cluster_keys([this](const input::Key& key) {
        forward({{}, {}, key});
      });
  }

  void forward(const Event& event) const {
    if (renderer_) renderer_->send(event);
  }

  void summon() {
    if (target_.empty()) return;
    launcher_.restart();
    retries_ = context().every(kRetryPause, [this, left = kRetries]() mutable {
      if (left-- > 0) return launcher_.launch();
      log().error("the renderer does not connect");
      retries_.reset();
    });
  }

  const Settings settings_ = Settings::read(context());
  const Launchable target_{settings_.renderer, settings_.port, settings_.command};
  Launcher launcher_{context(), "the renderer", target_};
  std::optional<Stream<Event>> renderer_;
  std::string renderer_name_;
  Handle guidance_;
  Handle keys_;
  Handle retries_;
};

}  // namespace carhost::instrument_cluster

CARHOST_PLUGIN(carhost::instrument_cluster::InstrumentCluster)
