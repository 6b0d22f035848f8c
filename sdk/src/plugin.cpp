#include <carhost/abi_cast.hpp>
#include <carhost/plugin.hpp>

namespace carhost::detail {

/// The C table's entries for a C++ plugin. It stops every exception.
class PluginAdapter : Pinned {
 public:
  PluginAdapter(const carhost_host* host, const PluginFactory& factory)
      : context_(host), plugin_(factory(context_)) {}

  ~PluginAdapter() {
    // Coroutines and kept handles go first, because they may refer to the plugin's members.
    context_.drop_work();
    plugin_.reset();
  }

  static carhost_plugin table(void* (*create)(const carhost_host*)) {
    return {sizeof(carhost_plugin),
            CARHOST_ABI_MAJOR,
            CARHOST_ABI_MINOR,
            create,
            &destroy,
            &start,
            &stop,
            &news,
            &wake,
            &request,
            &cancel,
            &event,
            &notice,
            &finish,
            &dump,
            &handover};
  }

 private:
  template <class Body>
  static void guarded(void* self, Body body) noexcept {
    auto& adapter = *static_cast<PluginAdapter*>(self);
    try {
      body(adapter);
    } catch (...) {
      adapter.context_.log().error(current_exception_error());
    }
  }

  Async<void> attempt(Async<void> (PluginBase::*step)()) {
    try {
      return (*plugin_.*step)();
    } catch (...) {
      return current_exception_error();
    }
  }

  static void destroy(void* self) { delete static_cast<PluginAdapter*>(self); }

  static void start(void* self, carhost_text handover) {
    guarded(self, [&](PluginAdapter& adapter) {
      Context& context = adapter.context_;
      context.handover_ = cabi::view(handover);
      context.spawn(adapter.attempt(&PluginBase::on_start), [&context](const Status& outcome) {
        const carhost_status status = cabi::status(outcome);
        context.host_->started(context.host_, &status);
      });
    });
  }

  static void stop(void* self) {
    guarded(self, [](PluginAdapter& adapter) {
      Context& context = adapter.context_;
      context.spawn(adapter.attempt(&PluginBase::on_stop), [&context](const Status& outcome) {
        if (!outcome) context.log().warning(outcome.error().within("while stopping"));
        context.host_->stopped(context.host_);
      });
    });
  }

  static void news(void* self, std::uint32_t what) {
    guarded(self, [&](PluginAdapter& adapter) {
      if (what == CARHOST_STARTUP_COMPLETE) adapter.plugin_->on_startup_complete();
      if (what == CARHOST_GRANTS_CHANGED) adapter.plugin_->on_grants_changed();
    });
  }

  static void wake(void* self, std::uint64_t token, const carhost_status* status) {
    guarded(self, [&](PluginAdapter& adapter) { adapter.context_.wake(token, *status); });
  }

  static void request(void* self, std::uint64_t id, const carhost_request* request) {
    guarded(self, [&](PluginAdapter& adapter) {
      const Incoming incoming(adapter.context_, id, *request);
      try {
        if (adapter.plugin_->route(incoming)) return;
        incoming.refuse(make_error(Code::UNKNOWN, "the plugin does not implement ", incoming.interface(), '.',
                                   incoming.method()));
      } catch (...) {
        incoming.refuse(current_exception_error());
        throw;
      }
    });
  }

  static void cancel(void* self, std::uint64_t id) {
    guarded(self, [&](PluginAdapter& adapter) {
      const auto found = adapter.context_.streams_.find(id);
      if (found != adapter.context_.streams_.end()) found->second->closed_by_client();
    });
  }

  static void event(void* self, std::uint64_t id, const carhost_message* message) {
    guarded(self,
            [&](PluginAdapter& adapter) { adapter.context_.deliver_event(id, cabi::message(message)); });
  }

  static void notice(void* self, std::uint64_t id, std::uint32_t what, std::uint64_t count) {
    guarded(self, [&](PluginAdapter& adapter) { adapter.context_.deliver_notice(id, what, count); });
  }

  static void finish(void* self, std::uint64_t id, const carhost_status* status,
                     const carhost_message* reply) {
    guarded(self, [&](PluginAdapter& adapter) {
      adapter.context_.deliver_finish(id, cabi::status(status), cabi::message(reply));
    });
  }

  template <class Make>
  static carhost_text lend_text(void* self, Make make) {
    std::string& text = static_cast<PluginAdapter*>(self)->lent_text_;
    text.clear();
    guarded(self, [&](PluginAdapter& adapter) { text = make(*adapter.plugin_); });
    return cabi::text(text);
  }
  static carhost_text dump(void* self) {
    return lend_text(self, [](PluginBase& plugin) { return plugin.on_dump(); });
  }
  static carhost_text handover(void* self) {
    return lend_text(self, [](PluginBase& plugin) { return plugin.on_handover(); });
  }

  Context context_;
  std::unique_ptr<PluginBase> plugin_;
  std::string lent_text_;
};

void* create_plugin(const carhost_host* host, const PluginFactory& factory) noexcept {
  try {
    return new PluginAdapter(host, factory);
  } catch (...) {
    const Status failure = current_exception_error();
    const carhost_status status = cabi::status(failure);
    host->started(host, &status);
    return nullptr;
  }
}

carhost_plugin plugin_table(void* (*create)(const carhost_host*)) { return PluginAdapter::table(create); }

}  // namespace carhost::detail
