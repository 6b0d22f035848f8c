// A live copy of PipeWire's graph, on the plugin's loop.
#pragma once

#include <carhost/context.hpp>

namespace carhost::audio_pipewire {

struct Level {
  /// Linear, one for each channel.
  std::vector<float> volumes;
  bool muted = false;
};

struct Node {
  std::uint32_t id = 0;
  /// Else it is a playback stream.
  bool is_sink = false;
  bool running = false;
  /// Empty until the node has described itself.
  std::map<std::string, std::string, std::less<>> properties;
  Level level;
  /// Where each channel's speaker is: toward the right and toward the front, from -1 to 1.
  std::vector<std::pair<int, int>> speakers;

  std::string property(std::string_view key) const {
    const auto found = properties.find(key);
    return found == properties.end() ? "" : found->second;
  }
};

/// It connects again whenever the daemon comes back. What is asked of it without a connection is dropped.
class Graph : Pinned {
 public:
  /// `on_change` runs after each batch of news, and may call any method.
  static Result<std::unique_ptr<Graph>> start(Context& context, std::string socket,
                                              Callback<void()> on_change);
  virtual ~Graph() = default;

  virtual Status status() const = 0;
  virtual std::vector<const Node*> nodes() const = 0;
  /// The account of the stream's client, as the daemon established it.
  virtual std::optional<std::uint32_t> uid_of(const Node& stream) const = 0;

  /// False if the node has that level already.
  virtual bool set_level(const Node& node, const Level& level) = 0;
  /// Asks the session manager to link a stream to a sink.
  virtual void move(const Node& stream, const Node& sink) = 0;
  /// Makes the second sink of each pair repeat the first, and ends all other copies.
  virtual void set_copies(const std::vector<std::pair<std::uint32_t, std::uint32_t>>& copies) = 0;
};

}  // namespace carhost::audio_pipewire
