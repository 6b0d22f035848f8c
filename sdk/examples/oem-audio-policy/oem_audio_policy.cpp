// Android's rules, except that only emergency and safety sounds may join a call.
#include <carhost/audio/rules.hpp>
#include <carhost/plugin.hpp>

namespace oem {

using namespace carhost;
using namespace carhost::audio_policy;

class QuietCalls final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<FocusVerdict> judge_focus(Caller, FocusQuestion question) override {
    const auto is_call = [](const audio::FocusEntry& entry) {
      return audio::sound_of(entry.usage) == audio::Sound::CALL;
    };
    const bool in_call = std::any_of(question.entries.begin(), question.entries.end(), is_call);
    if (in_call && !is_call(question.request) && !audio::is_critical(question.request.usage))
      return FocusVerdict{true};
    return audio::standard_focus(question);
  }
  Async<Ducking> choose_ducking(Caller, DuckingQuestion question) override {
    return audio::standard_ducking(question);
  }
  Async<VolumeVerdict> judge_volume_key(Caller, VolumeQuestion question) override {
    return keys_.judge(question, context().now());
  }

 private:
  audio::VolumeKeys keys_;
};

}  // namespace oem

CARHOST_PLUGIN(oem::QuietCalls)
