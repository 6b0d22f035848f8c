#include <carhost/plugin.hpp>

struct Laggard final : carhost::Plugin<> {
  using Plugin::Plugin;
  carhost::Async<void> on_start() override { return context().sleep(std::chrono::hours(1)); }
};

CARHOST_PLUGIN(Laggard)
