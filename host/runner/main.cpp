// carhost-runner: the process around one isolated plugin. The host starts it, with its socket as
// descriptor 3.
#include "common/link.hpp"
#include "common/loader.hpp"
#include "common/uv_loop.hpp"
#include "runner/confine.hpp"

#include <carhost/file.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <csignal>
#include <thread>

namespace carhost::runner {
namespace {

constexpr int kSocket = 3;

Result<Snapshot> read_snapshot(int file) {
  std::string bytes(static_cast<std::size_t>(std::max<off_t>(::lseek(file, 0, SEEK_END), 0)), '\0');
  if (::pread(file, bytes.data(), bytes.size(), 0) != std::ssize(bytes))
    return errno_error("cannot read the plugin's state");
  return from_bytes<Snapshot>(bytes);
}

runtime::SettingValues as_map(const std::vector<Entry>& entries) {
  runtime::SettingValues map;
  for (const Entry& entry : entries) map.emplace(entry.key, entry.value);
  return map;
}

class Runner : Pinned {
 public:
  Runner()
      : link_(loop_, Fd(kSocket),
              {[](const Error&) { ::_exit(0); }, [this](const wire::Frame& frame) { obey(frame); }},
              common::Link::Side::CHILD) {}

  void run() { loop_.run(); }

 private:
  void tell(Verb verb, std::uint64_t id = 0, Message message = {}, std::string_view text = {}) {
    link_.send({wire::Kind::CONTROL, id, static_cast<std::uint64_t>(verb), text, message});
  }

  void obey(const wire::Frame& frame) {
    const auto verb = static_cast<Verb>(frame.argument);
    if (verb == Verb::PING) return tell(Verb::PING);
    if (verb == Verb::SETUP) return tell(Verb::LOADED, 0, {}, load(frame.message).error().message);
    if (verb == Verb::START) return start(frame.message);
    if (verb == Verb::COMMIT) {
      const Outcome outcome = decode<Outcome>(frame.message).value();
      const runtime::Storage::Done done = on_committed_.at(0);
      on_committed_.pop_front();
      return done(outcome.code == 0 ? Status() : Error{static_cast<Code>(outcome.code), outcome.message});
    }
    if (!instance_) return;
    if (verb == Verb::STOP) return instance_->stop();
    if (verb == Verb::NEWS) return instance_->tell(static_cast<carhost_news>(frame.id));
    tasks_.add(verb == Verb::DUMP ? instance_->dump() : instance_->handover(),
               [this, verb, id = frame.id](const Result<std::string>& text) {
                 // Part of a dump is of use, and part of a handover is not.
                 const bool fits = verb == Verb::DUMP || text->size() <= CARHOST_MAX_MESSAGE_SIZE;
                 if (!fits) log(CARHOST_ERROR, "the handover is above the limit of 1 MiB, and is dropped");
                 tell(verb, id, {std::string_view(*text).substr(0, fits ? CARHOST_MAX_MESSAGE_SIZE : 0)});
               });
  }

  Status load(Message message) {
    setup_ = CARHOST_TRY(decode<Setup>(message));
    const pid_t host = ::getppid();
    ::prctl(PR_SET_NAME, setup_.id.c_str());
    if (::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
      return errno_error("the kernel cannot forbid new privileges");
    if (setup_.confinement) CARHOST_TRY(confine(*setup_.confinement));
    // A hung plugin would never notice that the socket has closed. A change of user clears this, so it comes
    // last.
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != host) ::_exit(0);
    code_ = CARHOST_TRY(common::load_plugin(setup_.library, setup_.copy));
    return {};
  }

  void start(Message message) {
    const Snapshot snapshot = read_snapshot(message.fds[0]).value();
    runtime::World world{setup_.id, as_map(snapshot.settings)};
    world.storage = std::make_shared<runtime::Storage>(
        as_map(snapshot.stored), [this](const auto& changes, auto done) { commit(changes, done); },
        runtime::Storage::Pace::AT_ONCE);
    world.log = [this](std::int32_t level, std::string_view line) { log(level, line); };
    world.provider = [providers = snapshot.providers](std::string_view interface,
                                                      std::size_t index) -> std::optional<std::string> {
      for (const Entry& entry : providers) {
        if (entry.key == interface && index-- == 0) return entry.value;
      }
      return std::nullopt;
    };
    world.data_dir = [this] { return setup_.data_dir; };
    world.on_state = [this](const Status& status) {
      tell(Verb::STATE, 0,
           {to_bytes(
               Outcome{static_cast<std::int32_t>(status.code()), status.error().message.substr(0, 16384)})});
    };
    world.on_stopped = [this, storage = world.storage] {
      tasks_.add(storage->flush(), [this](const Status&) { loop_.defer([this] { end(); }); });
    };
    instance_ = std::make_unique<runtime::Instance>(loop_, code_, std::move(world));
    link_.attach(instance_.get());
    instance_->start(link_, std::string(message.bytes));
  }

  /// The plugin lets go of its devices before the host starts a successor.
  void end() {
    link_.attach(nullptr);
    instance_.reset();
    tell(Verb::STOPPED);
    link_.flush();
  }

  void commit(const runtime::Storage::Changes& changes, const runtime::Storage::Done& done) {
    Changes message;
    for (const Store::Change& change : changes)
      message.entries.push_back({change.key, change.value.value_or(""), !change.value});
    on_committed_.push_back(done);
    tell(Verb::COMMIT, 0, {to_bytes(message)});
  }

  void log(std::int32_t level, std::string_view line) {
    if (level < setup_.log_level) return;
    if (std::this_thread::get_id() != loop_thread_)
      return loop_.post([this, level, kept = std::string(line)] { log(level, kept); });
    tell(Verb::LOG, static_cast<std::uint64_t>(level), {}, line);
    // The last line before a crash is the one that is wanted.
    link_.flush();
  }

  const std::thread::id loop_thread_ = std::this_thread::get_id();
  common::UvLoop loop_;
  common::Link link_;
  Setup setup_;
  runtime::PluginCode code_;
  std::unique_ptr<runtime::Instance> instance_;
  std::deque<runtime::Storage::Done> on_committed_;
  Tasks tasks_;
};

}  // namespace
}  // namespace carhost::runner

int main() {
  if (::fcntl(carhost::runner::kSocket, F_SETFD, FD_CLOEXEC) != 0) {
    std::fputs("carhost-runner is started by carhostd, for a plugin with isolation = \"process\".\n", stderr);
    return 2;
  }
  // The host decides when a plugin stops, also when a service manager signals every process of the unit.
  const auto ignore = [](int) {};
  for (const int signal : {SIGPIPE, SIGTERM, SIGINT, SIGHUP}) std::signal(signal, ignore);
  carhost::runner::Runner runner;
  runner.run();
}
