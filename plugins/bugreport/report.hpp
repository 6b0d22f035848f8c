#pragma once

#include "settings.hpp"

#include <carhost/interfaces/archive.hpp>
#include <carhost/interfaces/bugreport.hpp>
#include <carhost/interfaces/host.hpp>

namespace carhost::bugreport {

/// The making of one report.
class Report : Pinned {
 public:
  Report(Context& context, const Settings& settings, Stream<Progress> stream)
      : context_(context), settings_(settings), stream_(std::move(stream)) {}

  /// Call it once. Dropping the result ends every program that it has started.
  Async<void> write(host::HostStatus status, Fd output);

 private:
  Async<void> add(std::string name, std::string content);
  Async<std::string> output_of(const Settings::CommandsEntry& command);
  Async<void> add_collected();
  Async<void> pack(Fd output);
  void begin_step(std::string name);
  void tell(int step_percent) const;

  Context& context_;
  const Settings& settings_;
  Stream<Progress> stream_;
  Archive archive_;
  std::string step_;
  int steps_begun_ = 0;
};

}  // namespace carhost::bugreport
