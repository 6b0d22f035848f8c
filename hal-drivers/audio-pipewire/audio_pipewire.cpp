#include "graph.hpp"
#include "settings.hpp"

#include <carhost/audio/rules.hpp>
#include <carhost/interfaces/hal.audio.hpp>
#include <carhost/plugin.hpp>

#include <cmath>
#include <set>

namespace carhost::audio_pipewire {

using namespace hal::audio;
using carhost::audio::Usage;

class AudioPipeWire final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    std::map<std::string, Usage> usages;
    for (const auto& each : carhost::audio::kUsages) usages[cat(each.first)] = each.first;
    roles_.insert(usages.begin(), usages.end());
    for (const auto& each : settings_.roles) {
      const auto usage = usages.find(to_upper(each.usage));
      if (usage == usages.end())
        return invalid_argument("the role ", each.role, " has the unknown usage '", each.usage, "'");
      roles_[to_upper(each.role)] = usage->second;
    }
    mix_ = context().handover_as<Mix>().value_or({});
    graph_ = CARHOST_TRY(Graph::start(context(), settings_.socket, [this] { enforce(); }));
    return {};
  }

  std::string on_handover() override { return to_bytes(mix_); }
  std::string on_dump() const override {
    if (!graph_->status()) return graph_->status().error().message;
    std::string text = "connected";
    for (const Output& output : mix_.outputs)
      text += cat('\n', output.address, sink_of(output.address) ? ": has its sink" : ": has no sink");
    for (const Playback& sound : report_.get().playing)
      text += cat("\nplaying ", sound.usage, " on ", sound.address);
    return text;
  }

  Async<void> apply(Caller, Mix mix) override {
    mix_ = std::move(mix);
    enforce();
    return {};
  }
  Async<void> watch(Caller, Stream<Report> stream) override { return report_.add(std::move(stream)); }

 private:
  /// Brings the graph to the mix. It runs after every change of either, so it also undoes what others do.
  void enforce() {
    std::vector<std::pair<std::uint32_t, std::uint32_t>> copies;
    for (const Output& output : mix_.outputs) {
      const Node* sink = sink_of(output.address);
      if (!sink) continue;
      graph_->set_level(*sink, level_of(output, *sink));
      for (const std::string& address : output.copies) {
        if (const Node* copy = sink_of(address)) copies.emplace_back(sink->id, copy->id);
      }
    }
    graph_->set_copies(copies);

    Report report;
    const std::set<std::string> levelled = std::exchange(levelled_streams_, {});
    for (const Node* stream : graph_->nodes()) {
      // The far end of a loopback or filter belongs to the board's own wiring.
      if (stream->is_sink || !stream->property("node.link-group").empty()) continue;
      const auto role = roles_.find(to_upper(stream->property("media.role")));
      const Usage usage = role == roles_.end() ? Usage::UNKNOWN : role->second;
      const Output* output = output_for(zone_of(*stream), usage);
      if (!output) continue;
      steer(*stream, *output, levelled.contains(stream->property("object.serial")));
      const Playback sound{output->address, usage};
      if (stream->running && !contains(report.playing, sound)) report.playing.push_back(sound);
    }
    report_.set(std::move(report));
  }

  void steer(const Node& stream, const Output& output, bool was_levelled) {
    const Node* sink = sink_of(output.address);
    if (sink) graph_->move(stream, *sink);
    if (stream.level.volumes.empty()) return;
    const std::string key = level_key(stream);
    if (!sink) {
      // It plays on the default sink, so it carries the gain itself. A passenger's must not reach the cabin.
      Level level = level_of(output, stream);
      level.muted = level.muted || output.zone != 0;
      if (graph_->set_level(stream, level)) context().spawn(context().store().put(key, summary(level)));
      levelled_streams_.insert(stream.property("object.serial"));
    } else if (was_levelled || context().store().get(key) == summary(stream.level)) {
      graph_->set_level(stream, {std::vector(stream.level.volumes.size(), 1.0F)});
      context().spawn(context().store().erase(key));
    }
  }

  /// WirePlumber gives a new stream the level of the last one with the same role or app, also after a reboot.
  /// The last level that this driver gave is stored likewise, to take it off a stream that has inherited it.
  static std::string level_key(const Node& stream) {
    constexpr std::size_t kMaxName = 64;
    std::string kind;
    for (const char* name : {"media.role", "application.id", "application.name"}) {
      if (kind.empty()) kind = stream.property(name);
    }
    return "level/" + kind.substr(0, kMaxName);
  }
  static std::string summary(const Level& level) { return cat(level.muted, ' ', level.volumes.at(0)); }

  std::string node_name(const std::string& address) const {
    for (const auto& each : settings_.sinks) {
      if (each.address == address) return each.node;
    }
    return address;
  }

  const Node* sink_of(const std::string& address) const {
    const std::string name = node_name(address);
    for (const Node* node : graph_->nodes()) {
      if (node->is_sink && node->property("node.name") == name) return node;
    }
    return nullptr;
  }

  std::int64_t zone_of(const Node& stream) const {
    const std::optional<std::int64_t> named = parse_integer(stream.property("carhost.zone"));
    for (const Output& output : mix_.outputs) {
      const std::string sink = node_name(output.address);
      if (named ? named == output.zone
                : sink == stream.property("target.object") || sink == stream.property("node.target"))
        return output.zone;
    }
    const std::optional<std::uint32_t> uid = graph_->uid_of(stream);
    for (const UidZone& each : mix_.uids) {
      if (each.uid == uid) return each.zone;
    }
    return 0;
  }

  const Output* output_for(std::int64_t zone, Usage usage) const {
    for (const Route& route : mix_.routes) {
      if (route.zone != zone || route.usage != usage) continue;
      for (const Output& output : mix_.outputs) {
        if (output.address == route.address) return &output;
      }
    }
    return nullptr;
  }

  Level level_of(const Output& output, const Node& node) const {
    const auto millibels = static_cast<float>(output.gain_mb + (output.ducked ? settings_.duck_mb : 0));
    Level level{std::vector(node.level.volumes.size(), std::pow(10.0F, millibels / 2000)), output.muted};
    if (output.zone != 0) return level;
    const auto share = [](float toward, int side) {
      return std::min(1.0F, 1 + toward * static_cast<float>(side));
    };
    // Fading to speakers that are not there would only silence the car.
    const bool has_rear = std::any_of(node.speakers.begin(), node.speakers.end(),
                                      [](const auto& each) { return each.second < 0; });
    for (std::size_t i = 0; i < std::min(level.volumes.size(), node.speakers.size()); ++i)
      level.volumes[i] *= share(mix_.balance, node.speakers[i].first) *
                          share(has_rear ? mix_.fade : 0, node.speakers[i].second);
    return level;
  }

  const Settings settings_ = Settings::read(context());
  /// PipeWire's and PulseAudio's roles. The name of each usage is a role too.
  std::map<std::string, Usage> roles_{{"MUSIC", Usage::MEDIA},
                                      {"MOVIE", Usage::MEDIA},
                                      {"VIDEO", Usage::MEDIA},
                                      {"MULTIMEDIA", Usage::MEDIA},
                                      {"NAVIGATION", Usage::ASSISTANCE_NAVIGATION_GUIDANCE},
                                      {"ACCESSIBILITY", Usage::ASSISTANCE_ACCESSIBILITY},
                                      {"A11Y", Usage::ASSISTANCE_ACCESSIBILITY},
                                      {"COMMUNICATION", Usage::VOICE_COMMUNICATION},
                                      {"PHONE", Usage::VOICE_COMMUNICATION},
                                      {"RINGTONE", Usage::NOTIFICATION_RINGTONE},
                                      {"EVENT", Usage::NOTIFICATION_EVENT},
                                      {"SYSTEM", Usage::ASSISTANCE_SONIFICATION}};
  Mix mix_;
  Published<Report> report_;
  std::set<std::string> levelled_streams_;
  std::unique_ptr<Graph> graph_;
};

}  // namespace carhost::audio_pipewire

CARHOST_PLUGIN(carhost::audio_pipewire::AudioPipeWire)
