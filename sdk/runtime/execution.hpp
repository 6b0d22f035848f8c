#pragma once

#include "runtime/peer.hpp"
#include "runtime/storage.hpp"

namespace carhost::runtime {

/// Checked settings, flattened as `carhost_host::setting` describes.
using SettingValues = std::map<std::string, std::string, std::less<>>;

/// What an execution is given.
struct World {
  std::string id;
  SettingValues settings;
  std::shared_ptr<Storage> storage;
  Callback<void(std::int32_t, std::string_view)> log;  ///< Any thread.
  Callback<std::optional<std::string>(std::string_view, std::size_t)> provider;
  Callback<std::string()> data_dir;
  /// It has started, or has failed, at its start or later. These two run with no plugin on the stack, and may
  /// destroy the execution.
  Callback<void(const Status&)> on_state;
  Callback<void()> on_stopped;
};

/// One life of a plugin, in this process or in a child. Destroying it ends the plugin at once.
class Execution : public Peer {
 public:
  /// `outside` takes the plugin's requests and answers, and must be destroyed just before the execution.
  virtual void start(Peer& outside, const std::string& handover) = 0;
  virtual void stop() = 0;
  virtual void tell(carhost_news news) = 0;
  virtual Async<std::string> dump() = 0;
  virtual Async<std::string> handover() = 0;
  virtual int pid() const = 0;
};

}  // namespace carhost::runtime
