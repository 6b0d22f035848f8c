#include "settings.hpp"

#include <carhost/audio/rules.hpp>
#include <carhost/plugin.hpp>

namespace carhost::audio_policy {

class StandardPolicy final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<FocusVerdict> judge_focus(Caller, FocusQuestion question) override {
    return audio::standard_focus(question);
  }
  Async<Ducking> choose_ducking(Caller, DuckingQuestion question) override {
    return audio::standard_ducking(question);
  }
  Async<VolumeVerdict> judge_volume_key(Caller, VolumeQuestion question) override {
    return keys_.judge(question, context().now());
  }

 private:
  const Settings settings_ = Settings::read(context());
  audio::VolumeKeys keys_{settings_.volume_key_ranking,
                          std::chrono::milliseconds(settings_.volume_key_timeout_ms)};
};

}  // namespace carhost::audio_policy

CARHOST_PLUGIN(carhost::audio_policy::StandardPolicy)
