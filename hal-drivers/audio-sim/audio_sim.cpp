#include <carhost/interfaces/audio_sim.hpp>
#include <carhost/plugin.hpp>

namespace carhost::audio_sim {

using hal::audio::Mix;
using hal::audio::Report;

class AudioSim final : public Plugin<hal::audio::Provider, Provider> {
 public:
  using Plugin::Plugin;

  Async<void> apply(Caller, Mix mix) override {
    mix_ = std::move(mix);
    return {};
  }
  Async<void> watch(Caller, Stream<Report> stream) override {
    stream.send(standing_);
    watchers_.add(std::move(stream));
    return {};
  }

  Async<Mix> get(Caller) override { return mix_; }
  Async<void> report(Caller, Report news) override {
    standing_.playing = news.playing;
    standing_.claims = news.claims;
    merge(standing_.gains, news.gains);
    merge(standing_.ranges, news.ranges);
    // The amplifier's own knob is an event, and must not be turned again for the next watcher.
    for (auto& gain : standing_.gains)
      std::erase(gain.reasons, hal::audio::Reason::EXTERNAL_AMP_VOL_FEEDBACK);
    watchers_.send(news);
    return {};
  }

 private:
  template <class T>
  static void merge(std::vector<T>& known, const std::vector<T>& changes) {
    for (const T& change : changes) {
      std::erase_if(known, [&](const T& each) { return each.address == change.address; });
      known.push_back(change);
    }
  }

  Mix mix_;
  Report standing_;
  Broadcast<Report> watchers_;
};

}  // namespace carhost::audio_sim

CARHOST_PLUGIN(carhost::audio_sim::AudioSim)
