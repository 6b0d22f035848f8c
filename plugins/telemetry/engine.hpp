#pragma once

#include "executor.hpp"
#include "shelf.hpp"
#include "task_queue.hpp"

namespace carhost::telemetry {

/// The active configs: feeds them, runs their scripts one at a time, and stores what comes of it.
class Engine : Pinned {
 public:
  struct Active {
    Config config;
    Progress progress;
    std::uint64_t generation = 0;
    bool is_unsaved = false;
    std::vector<Handle> feeds;
  };

  /// `on_stored(name)` runs when a config's new reports or error are on disk.
  Engine(Context& context, const Settings& settings, Shelf& shelf,
         Callback<void(const std::string&)> on_stored)
      : context_(context), settings_(settings), shelf_(shelf), on_stored_(std::move(on_stored)) {}

  /// Starts the configs that are in the store.
  void resume();
  /// Replaces the config of that name, together with `more`. After an error the old one goes on.
  Async<void> install(Config config, Changes more);
  /// Ends a config, and adds its erasure to `changes`.
  void end(const std::string& name, Changes& changes);

  Status push(const Pushed& pushed);
  /// A driving session lasts from power ON until SHUTDOWN_PREPARE.
  void set_in_session(bool in_session);

  /// Stores the states that have changed.
  Async<void> save();
  /// Stops the feeds, gives the waiting tasks a moment, and saves.
  Async<void> stop();

  const std::map<std::string, Active>& active() const { return active_; }
  std::uint64_t dropped_data() const { return dropped_data_; }

 private:
  void activate(Config config, Progress progress);
  void resume(const std::string& name);
  bool enqueue(Task task);
  Async<void> work();
  Async<void> perform(Task task);
  void apply(const std::string& name, Outcome outcome, bool is_snapshot);
  void note_progress(Active& active, Changes& changes);

  Context& context_;
  const Settings& settings_;
  Shelf& shelf_;
  Callback<void(const std::string&)> on_stored_;
  Executor executor_{context_, settings_};
  TaskQueue queue_;
  std::map<std::string, Active> active_;
  std::uint64_t generations_ = 0;
  std::uint64_t dropped_data_ = 0;
  int session_ = 0;
  bool is_in_session_ = false;
  bool is_working_ = false;
  Handle save_timer_;
};

}  // namespace carhost::telemetry
