#pragma once

#include "runtime/execution.hpp"
#include "runtime/loop.hpp"

namespace carhost::runtime {

/// A plugin's table, brought to this host's size, and how to make an instance of it.
struct PluginCode {
  carhost_plugin table{};
  Callback<void*(const carhost_host*)> create;

  /// Checks the version and size of what `carhost_plugin_entry` returned.
  static Result<PluginCode> from_table(const carhost_plugin* table);
};

/// A plugin in this process: the host's side of the C ABI. What arrives while the plugin is busy waits in a
/// mailbox, so it is never entered twice.
class Instance final : public Execution {
 public:
  Instance(Loop& loop, PluginCode code, World world);
  /// Not from within the plugin. If work of its is still on the pool, the plugin is destroyed after that.
  ~Instance() override;

  void start(Peer& outside, const std::string& handover) override;
  void stop() override;
  void tell(carhost_news news) override;
  Async<std::string> dump() override;
  Async<std::string> handover() override;
  int pid() const override;

  void request(std::uint64_t id, const Request& request) override;
  void cancel(std::uint64_t id) override;
  void event(std::uint64_t id, Message event, std::uint64_t merge_key) override;
  void notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) override;
  void finish(std::uint64_t id, const Status& status, Message reply) override;

  struct Core;

 private:
  Async<std::string> ask(carhost_text (*entry)(void*));

  std::shared_ptr<Core> core_;
};

}  // namespace carhost::runtime
