#include "graph.hpp"

#include <pipewire/pipewire.h>
// The extensions need pipewire.h before them.
#include <fcntl.h>
#include <pipewire/extensions/metadata.h>
#include <spa/param/audio/raw.h>
#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cmath>

namespace carhost::audio_pipewire {
namespace {

std::string_view lookup(const spa_dict* dict, const char* key) {
  const char* value = dict ? spa_dict_lookup(dict, key) : nullptr;
  return value ? value : "";
}

std::pair<int, int> speaker_at(std::uint32_t channel) {
  switch (channel) {
    case SPA_AUDIO_CHANNEL_FL:
      return {-1, 1};
    case SPA_AUDIO_CHANNEL_FR:
      return {1, 1};
    case SPA_AUDIO_CHANNEL_FC:
      return {0, 1};
    case SPA_AUDIO_CHANNEL_SL:
      return {-1, 0};
    case SPA_AUDIO_CHANNEL_SR:
      return {1, 0};
    case SPA_AUDIO_CHANNEL_RL:
      return {-1, -1};
    case SPA_AUDIO_CHANNEL_RR:
      return {1, -1};
    case SPA_AUDIO_CHANNEL_RC:
      return {0, -1};
    default:
      return {0, 0};
  }
}

template <class T>
std::vector<T> array_of(const spa_pod& pod, std::uint32_t type) {
  std::vector<T> items(SPA_AUDIO_MAX_CHANNELS);
  items.resize(spa_pod_copy_array(&pod, type, items.data(), SPA_AUDIO_MAX_CHANNELS));
  return items;
}

/// Owns a proxy and its listener.
template <class T>
struct Bound : Pinned {
  T* proxy = nullptr;
  spa_hook listener{};

  Bound() = default;
  ~Bound() {
    if (listener.link.next) spa_hook_remove(&listener);
    if (proxy) pw_proxy_destroy(reinterpret_cast<pw_proxy*>(proxy));
  }
};

struct BoundNode : Bound<pw_node> {
  Node node;

  static void on_info(void* data, const pw_node_info* info) {
    Node& node = static_cast<BoundNode*>(data)->node;
    node.running = info->state == PW_NODE_STATE_RUNNING;
    if ((info->change_mask & PW_NODE_CHANGE_MASK_PROPS) == 0 || !info->props) return;
    for (std::uint32_t i = 0; i < info->props->n_items; ++i) {
      const spa_dict_item& item = info->props->items[i];
      node.properties[item.key] = item.value ? item.value : "";
    }
  }

  static void on_param(void* data, int, std::uint32_t id, std::uint32_t, std::uint32_t,
                       const spa_pod* param) {
    if (id != SPA_PARAM_Props || !param) return;
    Node& node = static_cast<BoundNode*>(data)->node;
    if (const spa_pod_prop* mute = spa_pod_find_prop(param, nullptr, SPA_PROP_mute))
      spa_pod_get_bool(&mute->value, &node.level.muted);
    if (const spa_pod_prop* volumes = spa_pod_find_prop(param, nullptr, SPA_PROP_channelVolumes))
      node.level.volumes = array_of<float>(volumes->value, SPA_TYPE_Float);
    if (const spa_pod_prop* map = spa_pod_find_prop(param, nullptr, SPA_PROP_channelMap)) {
      node.speakers.clear();
      for (const std::uint32_t channel : array_of<std::uint32_t>(map->value, SPA_TYPE_Id))
        node.speakers.push_back(speaker_at(channel));
    }
  }
};

/// All that belongs to one connection.
struct Session : Pinned {
  struct Port {
    std::int64_t node;
    bool is_output;
    std::string channel;
  };

  Bound<pw_registry> registry;
  std::map<std::uint32_t, BoundNode> nodes;
  std::map<std::uint32_t, Port> ports;
  std::map<std::int64_t, std::uint32_t> uids;
  std::map<std::pair<std::uint32_t, std::uint32_t>, Bound<pw_proxy>> links;
  std::optional<Bound<pw_metadata>> metadata;
  std::uint32_t metadata_id = 0;
  /// The serial of the sink that each stream is meant for.
  std::map<std::uint32_t, std::string> targets;

  void add_node(std::uint32_t id, bool is_sink) {
    static const pw_node_events events{PW_VERSION_NODE_EVENTS, BoundNode::on_info, BoundNode::on_param};
    auto* proxy = static_cast<pw_node*>(
        pw_registry_bind(registry.proxy, id, PW_TYPE_INTERFACE_Node, PW_VERSION_NODE, 0));
    if (!proxy) return;
    BoundNode& bound = nodes[id];
    bound.proxy = proxy;
    bound.node.id = id;
    bound.node.is_sink = is_sink;
    pw_node_add_listener(proxy, &bound.listener, &events, &bound);
    std::uint32_t wanted = SPA_PARAM_Props;
    pw_node_subscribe_params(proxy, &wanted, 1);
  }

  void add_metadata(std::uint32_t id) {
    static const pw_metadata_events events{PW_VERSION_METADATA_EVENTS, on_property};
    auto* proxy = static_cast<pw_metadata*>(
        pw_registry_bind(registry.proxy, id, PW_TYPE_INTERFACE_Metadata, PW_VERSION_METADATA, 0));
    if (!proxy) return;
    metadata.emplace().proxy = proxy;
    metadata_id = id;
    targets.clear();
    pw_metadata_add_listener(proxy, &metadata->listener, &events, this);
  }

  static int on_property(void* data, std::uint32_t subject, const char* key, const char*, const char* value) {
    if (!key || std::string_view(key) == "target.object")
      static_cast<Session*>(data)->targets[subject] = key && value ? value : "";
    return 0;
  }

  static void on_global(void* data, std::uint32_t id, std::uint32_t, const char* type_name, std::uint32_t,
                        const spa_dict* properties) {
    Session& self = *static_cast<Session*>(data);
    const std::string_view type = type_name;
    const std::string_view media_class = lookup(properties, PW_KEY_MEDIA_CLASS);
    if (type == PW_TYPE_INTERFACE_Node &&
        (media_class == "Audio/Sink" || media_class == "Stream/Output/Audio")) {
      self.add_node(id, media_class == "Audio/Sink");
    } else if (type == PW_TYPE_INTERFACE_Metadata && lookup(properties, PW_KEY_METADATA_NAME) == "default") {
      self.add_metadata(id);
    } else if (type == PW_TYPE_INTERFACE_Port) {
      self.ports[id] = {parse_integer(lookup(properties, PW_KEY_NODE_ID)).value_or(-1),
                        lookup(properties, PW_KEY_PORT_DIRECTION) == "out",
                        std::string(lookup(properties, PW_KEY_AUDIO_CHANNEL))};
    } else if (const auto uid = parse_integer(lookup(properties, PW_KEY_SEC_UID));
               uid && type == PW_TYPE_INTERFACE_Client) {
      self.uids[id] = static_cast<std::uint32_t>(*uid);
    }
  }

  static void on_global_remove(void* data, std::uint32_t id) {
    Session& self = *static_cast<Session*>(data);
    self.nodes.erase(id);
    self.ports.erase(id);
    self.uids.erase(id);
    self.targets.erase(id);
    std::erase_if(self.links,
                  [id](const auto& link) { return link.first.first == id || link.first.second == id; });
    if (id == self.metadata_id) self.metadata.reset();
  }
};

class LiveGraph final : public Graph {
 public:
  LiveGraph(Context& context, std::string socket, Callback<void()> on_change)
      : context_(context), socket_(std::move(socket)), on_change_(std::move(on_change)) {}

  ~LiveGraph() override {
    watch_.reset();
    disconnect();
    if (library_) pw_context_destroy(library_);
    if (loop_) pw_loop_destroy(loop_);
  }

  Status begin() {
    // There is no pw_deinit: a successor, or another plugin, may be using the library.
    pw_init(nullptr, nullptr);
    loop_ = pw_loop_new(nullptr);
    library_ = loop_ ? pw_context_new(loop_, nullptr, 0) : nullptr;
    if (!library_) return errno_error("cannot start PipeWire's client library");
    watch_ = context_.watch_fd(Fd::duplicate(pw_loop_get_fd(loop_)), CARHOST_READABLE,
                               [this](std::uint32_t) { iterate(); });
    connect();
    return {};
  }

  Status status() const override { return status_; }

  std::vector<const Node*> nodes() const override {
    std::vector<const Node*> described;
    if (!session_) return described;
    for (const auto& [id, bound] : session_->nodes) {
      if (!bound.node.properties.empty()) described.push_back(&bound.node);
    }
    return described;
  }

  std::optional<std::uint32_t> uid_of(const Node& stream) const override {
    const auto found = session_->uids.find(parse_integer(stream.property(PW_KEY_CLIENT_ID)).value_or(-1));
    return found == session_->uids.end() ? std::nullopt : std::optional(found->second);
  }

  bool set_level(const Node& node, const Level& level) override {
    const auto is_near = [](float a, float b) { return std::abs(a - b) <= b * 1e-3F; };
    const std::vector<float>& present = node.level.volumes;
    if (node.level.muted == level.muted &&
        std::equal(present.begin(), present.end(), level.volumes.begin(), level.volumes.end(), is_near))
      return false;
    alignas(8) std::array<std::uint8_t, 1024> buffer{};
    spa_pod_builder builder{};
    spa_pod_builder_init(&builder, buffer.data(), buffer.size());
    spa_pod_frame frame{};
    spa_pod_builder_push_object(&builder, &frame, SPA_TYPE_OBJECT_Props, SPA_PARAM_Props);
    spa_pod_builder_prop(&builder, SPA_PROP_mute, 0);
    spa_pod_builder_bool(&builder, level.muted);
    spa_pod_builder_prop(&builder, SPA_PROP_channelVolumes, 0);
    spa_pod_builder_array(&builder, sizeof(float), SPA_TYPE_Float,
                          static_cast<std::uint32_t>(level.volumes.size()), level.volumes.data());
    const auto* props = static_cast<const spa_pod*>(spa_pod_builder_pop(&builder, &frame));
    BoundNode& bound = session_->nodes.at(node.id);
    pw_node_set_param(bound.proxy, SPA_PARAM_Props, 0, props);
    bound.node.level = level;
    return true;
  }

  void move(const Node& stream, const Node& sink) override {
    const std::string serial = sink.property(PW_KEY_OBJECT_SERIAL);
    if (!session_->metadata || std::exchange(session_->targets[stream.id], serial) == serial) return;
    pw_metadata_set_property(session_->metadata->proxy, stream.id, "target.object", "Spa:Id", serial.c_str());
  }

  void set_copies(const std::vector<std::pair<std::uint32_t, std::uint32_t>>& copies) override {
    if (!session_) return;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> wanted;
    for (const auto& [original, copy] : copies) {
      for (const auto& [from, monitor] : session_->ports) {
        if (monitor.node != original || !monitor.is_output) continue;
        for (const auto& [to, input] : session_->ports) {
          if (input.node == copy && !input.is_output && input.channel == monitor.channel)
            wanted.emplace_back(from, to);
        }
      }
    }
    std::erase_if(session_->links, [&](const auto& link) { return !contains(wanted, link.first); });
    for (const auto& ends : wanted) {
      if (session_->links.contains(ends)) continue;
      const std::string from = cat(ends.first), to = cat(ends.second);
      const std::array<spa_dict_item, 2> items{
          {{PW_KEY_LINK_OUTPUT_PORT, from.c_str()}, {PW_KEY_LINK_INPUT_PORT, to.c_str()}}};
      const spa_dict properties{0, items.size(), items.data()};
      session_->links[ends].proxy = static_cast<pw_proxy*>(pw_core_create_object(
          core_, "link-factory", PW_TYPE_INTERFACE_Link, PW_VERSION_LINK, &properties, 0));
    }
  }

 private:
  static void on_error(void* data, std::uint32_t id, int, int result, const char* message) {
    LiveGraph& self = *static_cast<LiveGraph*>(data);
    if (id == PW_ID_CORE && (result == -EPIPE || result == -ECONNRESET)) {
      self.status_ = make_error(Code::DISCONNECTED, "PipeWire has gone");
    } else {
      self.context_.log().debug("PipeWire: ", message ? message : "");
    }
  }

  /// The socket is opened here, so that nothing in the environment can lead to another daemon.
  Status open_core() {
    sockaddr_un address{AF_UNIX, {}};
    if (socket_.size() >= sizeof address.sun_path)
      return invalid_argument("the path ", socket_, " is too long for a socket");
    socket_.copy(address.sun_path, socket_.size());
    const Fd fd(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    if (!fd || ::connect(fd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0)
      return errno_error(cat("cannot reach PipeWire at ", socket_));
    core_ = pw_context_connect_fd(library_, fcntl(fd.get(), F_DUPFD_CLOEXEC, 0),
                                  pw_properties_new(PW_KEY_APP_NAME, "carhost", nullptr), 0);
    return core_ ? Status() : errno_error("cannot talk to PipeWire");
  }

  void connect() {
    const Status before = std::exchange(status_, open_core());
    if (!status_) {
      if (before) context_.log().warning(status_.error());
      return retry();
    }
    static const pw_core_events core_events = [] {
      pw_core_events events{PW_VERSION_CORE_EVENTS};
      events.error = on_error;
      return events;
    }();
    static const pw_registry_events registry_events{PW_VERSION_REGISTRY_EVENTS, Session::on_global,
                                                    Session::on_global_remove};
    pw_core_add_listener(core_, &core_listener_, &core_events, this);
    Session& session = session_.emplace();
    session.registry.proxy = pw_core_get_registry(core_, PW_VERSION_REGISTRY, 0);
    pw_registry_add_listener(session.registry.proxy, &session.registry.listener, &registry_events, &session);
    pause_ = 100ms;
  }

  void retry() {
    retry_ = context_.after(pause_, [this] { connect(); });
    pause_ = std::min<Duration>(pause_ * 2, 1s);
  }

  void disconnect() {
    session_.reset();
    if (!core_) return;
    spa_hook_remove(&core_listener_);
    pw_core_disconnect(std::exchange(core_, nullptr));
  }

  void iterate() {
    pw_loop_enter(loop_);
    pw_loop_iterate(loop_, 0);
    pw_loop_leave(loop_);
    if (core_ && !status_) {
      context_.log().warning(status_.error());
      disconnect();
      retry();
    }
    on_change_();
  }

  Context& context_;
  std::string socket_;
  Callback<void()> on_change_;
  pw_loop* loop_ = nullptr;
  pw_context* library_ = nullptr;
  pw_core* core_ = nullptr;
  spa_hook core_listener_{};
  std::optional<Session> session_;
  Status status_;
  Duration pause_ = 100ms;
  Handle retry_;
  Handle watch_;
};

}  // namespace

Result<std::unique_ptr<Graph>> Graph::start(Context& context, std::string socket,
                                            Callback<void()> on_change) {
  auto graph = std::make_unique<LiveGraph>(context, std::move(socket), std::move(on_change));
  CARHOST_TRY(graph->begin());
  return std::unique_ptr<Graph>(std::move(graph));
}

}  // namespace carhost::audio_pipewire
