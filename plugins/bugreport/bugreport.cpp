#include "collector.hpp"
#include "report.hpp"

#include <carhost/account.hpp>
#include <carhost/plugin.hpp>

#include <fcntl.h>

namespace carhost::bugreport {

class Bugreport final : public Plugin<Provider> {
 public:
  using Plugin::Plugin;

  Async<void> on_start() override {
    for (const std::string& user : settings_.requesters) requesters_.push_back(CARHOST_TRY(uid_of(user)));
    std::vector<std::string> names;
    for (const Settings::CommandsEntry& each : settings_.commands) {
      if (each.name.empty() || contains(each.name, '/') || contains(names, each.name))
        return invalid_argument("the setting commands: the name '", each.name,
                                "' is empty, has a slash or comes twice");
      names.push_back(each.name);
    }
    return {};
  }

  std::string on_dump() const override { return stream_ ? "a report is being made" : "idle"; }

  Async<void> request(Caller caller, Request request, Stream<Progress> stream) override {
    const host::HostStatus status = CO_TRY(admit(caller));
    if (!request.output || (::fcntl(request.output.get(), F_GETFL) & O_ACCMODE) == O_RDONLY)
      co_return invalid_argument("output must be a descriptor that is open for writing");
    if (stream_)
      co_return with_detail(make_error(Code::TRY_AGAIN, "another report is being made"),
                            Failure::IN_PROGRESS);
    log().info("making a report for ", caller);
    stream_ = stream;
    stream.on_close([this] { abandon(); });
    making_ = make(status, std::move(request.output), stream).then([this](const Status& outcome) {
      finish(outcome);
    });
    co_return {};
  }

  Async<void> cancel(Caller caller) override {
    CO_TRY(admit(caller));
    abandon();
    co_return {};
  }

 private:
  Async<host::HostStatus> admit(Caller caller) {
    host::HostStatus status = CO_TRY(host::Proxy(context()).status());
    if (status.development || contains(requesters_, caller.uid)) co_return status;
    co_return make_error(Code::NOT_PERMITTED, "outside development, a bug report needs uid ", caller.uid,
                         " to be among the requesters in [config.bugreport]");
  }

  Async<void> make(host::HostStatus status, Fd output, Stream<Progress> stream) {
    Report report(context(), settings_, stream);
    const Status outcome = CO_AWAIT(report.write(status, output));
    co_return outcome || outcome.error().detail != 0 ? outcome
                                                     : with_detail(outcome.error(), Failure::FAILED);
  }

  void abandon() {
    making_.reset();
    finish(make_error(Code::CANCELLED, "the report was cancelled"));
  }

  void finish(const Status& outcome) {
    if (!stream_) return;
    if (!outcome) log().warning(outcome.error());
    stream_->on_close({});
    stream_->end(outcome);
    stream_.reset();
  }

  const Settings settings_ = Settings::read(context());
  std::vector<std::uint32_t> requesters_;
  std::optional<Stream<Progress>> stream_;
  Handle making_;
};

}  // namespace carhost::bugreport

CARHOST_PLUGIN(carhost::bugreport::Bugreport)
