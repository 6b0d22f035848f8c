// The one header that a plugin needs besides those of its interfaces.
#pragma once

#include <carhost/provider.hpp>

namespace carhost {

/// A plugin's life. Every entry runs on the loop and must not block. An exception counts as an error.
class PluginBase : Pinned {
 public:
  explicit PluginBase(Context& context) : context_(context) {}
  virtual ~PluginBase() = default;

  /// What the plugin needs is running. It gets requests once this has succeeded; an error fails the plugin.
  virtual Async<void> on_start() { return {}; }
  /// Every plugin that can start has started. One that starts later hears this right after its own start.
  virtual void on_startup_complete() {}
  /// The manifest's grants changed. Withdraw what you handed out on the strength of `Caller::has`, such as
  /// shared memory. The host itself opens the streams of affected clients again, so those are checked afresh.
  virtual void on_grants_changed() {}
  /// State for the plugin that replaces this one, which finds it in `Context::handover`. At most 1 MiB.
  virtual std::string on_handover() { return {}; }
  /// The last chance to call what the plugin needs. Afterwards its coroutines are cancelled, and it is
  /// destroyed.
  virtual Async<void> on_stop() { return {}; }
  /// State for people to read, shown by `carctl dump`. Leave secrets out.
  virtual std::string on_dump() const { return {}; }

  Context& context() const { return context_; }
  Log log() const { return context_.log(); }
  /// See `Context::keep`.
  void keep(Handle handle) const { context_.keep(std::move(handle)); }

 private:
  friend class detail::PluginAdapter;
  virtual bool route(const Incoming& incoming) = 0;

  Context& context_;
};

/// Derive from it, naming the generated `Provider` of each interface that plugin.toml provides. Member
/// initialisers may already use `context()`.
template <class... Providers>
class Plugin : public PluginBase, public Providers... {
 public:
  explicit Plugin(Context& context) : PluginBase(context) {}

  /// For a host that is given the class rather than a folder, as the test kit is for fakes.
  static std::vector<std::string_view> binary_schemas() { return {Providers::binary_schema()...}; }

 private:
  bool route([[maybe_unused]] const Incoming& incoming) final {
    return ((incoming.interface() == Providers::kInterface && Providers::dispatch(incoming)) || ...);
  }
};

namespace detail {
using PluginFactory = Callback<std::unique_ptr<PluginBase>(Context&)>;
/// The instance for a table from `plugin_table`, or null after reporting why.
void* create_plugin(const carhost_host* host, const PluginFactory& factory) noexcept;
carhost_plugin plugin_table(void* (*create)(const carhost_host*));
}  // namespace detail

}  // namespace carhost

/// Exports a class as the library's plugin. Use it once, outside any namespace.
#define CARHOST_PLUGIN(Type)                                                                           \
  extern "C" const carhost_plugin* carhost_plugin_entry(void) {                                        \
    static const carhost_plugin table = ::carhost::detail::plugin_table([](const carhost_host* host) { \
      return ::carhost::detail::create_plugin(                                                         \
          host, [](::carhost::Context& context) { return std::make_unique<Type>(context); });          \
    });                                                                                                \
    return &table;                                                                                     \
  }
