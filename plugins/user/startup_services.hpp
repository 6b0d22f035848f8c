// Programs that run for the users in their scope, as Android's early start-up services do.
#pragma once

#include "settings.hpp"

#include <carhost/process.hpp>
#include <carhost/users.hpp>

namespace carhost::user {

struct StartupService {
  enum class Scope { ALL, SYSTEM, FOREGROUND, VISIBLE, BACKGROUND_VISIBLE };
  enum class Trigger { UNLOCKED, ASAP, POST_UNLOCKED, RESUME };

  std::string name;
  /// It is started again when it ends.
  bool bound = false;
  Scope scope = Scope::ALL;
  Trigger trigger = Trigger::UNLOCKED;
  int max_retries = 6;
  ProcessOptions program;
};

/// Reads "NAME[#key=value,...]". `program` is left empty.
Result<StartupService> parse_startup_service(const std::string& item);

class StartupServices : Pinned {
 public:
  /// `users` must outlive it.
  StartupServices(Context& context, const Users& users) : context_(context), users_(users) {}

  Status configure(const Settings& settings);
  /// Stops what has left its scope, and once that is gone starts what has entered it.
  void reconcile();
  /// The system has woken.
  void resume();
  Async<void> stop_all();
  std::string dump() const;

 private:
  struct Instance {
    std::unique_ptr<Process> process;
    bool leaving = false;
    int failures = 0;
    Duration last_death{};
    Handle exit;
    Handle retry;
  };
  using Key = std::pair<std::size_t, std::int32_t>;  ///< The service's index, and the user.

  bool is_wanted(const Key& key) const;
  void launch(const Key& key);
  void on_exit(const Key& key, const std::string& how);

  Context& context_;
  const Users& users_;
  std::vector<StartupService> services_;
  std::map<Key, Instance> instances_;
  std::optional<Promise<void>> stopping_;
};

}  // namespace carhost::user
