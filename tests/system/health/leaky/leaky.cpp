#include "settings.hpp"

#include <carhost/plugin.hpp>

#include <unistd.h>

class Leaky final : public carhost::Plugin<> {
 public:
  using Plugin::Plugin;

  void on_startup_complete() override { log().warning("logging in with ", token_); }

  std::string on_dump() const override {
    while (has_dumped_) ::pause();
    has_dumped_ = true;
    return "token: " + token_;
  }

 private:
  const std::string token_ = Settings::read(context()).token;
  mutable bool has_dumped_ = false;
};

CARHOST_PLUGIN(Leaky)
