#include "access.hpp"
#include "server.hpp"
#include "settings.hpp"

#include <carhost/interfaces/console.hpp>
#include <carhost/plugin.hpp>

#include <cstdio>

namespace carhost::console {

class Console final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  /// The token and the port are kept, so that an open page finds its way back after a restart.
  Async<void> on_start() override {
    const Settings settings = Settings::read(context());
    const Store store = context().store();
    token_ = store.get("token").value_or("");
    if (token_.empty()) token_ = CARHOST_TRY(new_token());
    server_.emplace(context(), CARHOST_TRY(load_pages(settings.pages)), token_);

    const std::int64_t last_port = parse_integer(store.get("port").value_or("")).value_or(0);
    auto port = server_->listen(static_cast<std::uint16_t>(settings.port != 0 ? settings.port : last_port));
    if (!port && settings.port == 0) port = server_->listen(0);
    port_ = CARHOST_TRY(port);
    if (port_ != last_port)
      context().spawn(context().store().commit({{"token", token_}, {"port", cat(port_)}}));
    return {};
  }

  /// Not through the log, which goes into bug reports and to every holder of DUMP.
  void on_startup_complete() override { std::fputs(cat("The console is at ", url(), '\n').c_str(), stderr); }

  Async<Address> address(Caller /*caller*/) override { return Address{url()}; }

  std::string on_dump() const override {
    return cat("listening on 127.0.0.1:", port_, "\nopen pages: ", server_ ? server_->open_pages() : 0);
  }

 private:
  /// A browser sends no fragment to any server.
  std::string url() const { return cat("http://127.0.0.1:", port_, "/#token=", token_); }

  std::string token_;
  std::uint16_t port_ = 0;
  std::optional<Server> server_;
};

}  // namespace carhost::console

CARHOST_PLUGIN(carhost::console::Console)
