#include "daemon/isolated.hpp"

#include "config/grants.hpp"
#include "daemon/logs.hpp"

#include <unistd.h>

namespace carhost::daemon {
namespace {

using runner::Verb;

constexpr int kPingsInTimeout = 3;

Result<runner::Confinement> confinement_of(const config::Launch& launch, const std::string& data_dir) {
  const config::Sandbox& sandbox = launch.options.sandbox;
  runner::Confinement confinement;
  if (!sandbox.user.empty()) {
    const config::Account account = CARHOST_TRY(config::find_account(sandbox.user));
    confinement.uid = account.uid;
    confinement.groups = account.groups;
    if (account.uid != ::geteuid() && ::lchown(data_dir.c_str(), account.uid, account.groups.at(0)) != 0) {
      return errno_error(cat("the host cannot run a plugin as the user '", sandbox.user, "'"));
    }
  }
  const std::vector<std::string> none;
  confinement.memory_limit_mb = sandbox.memory_limit_mb;
  confinement.limits_paths = sandbox.read_paths || sandbox.write_paths;
  confinement.read_paths = sandbox.read_paths.value_or(none);
  confinement.read_paths.push_back(launch.image->descriptor().folder);
  confinement.read_paths.insert(confinement.read_paths.end(), launch.settings.files.begin(),
                                launch.settings.files.end());
  confinement.write_paths = sandbox.write_paths.value_or(none);
  confinement.write_paths.push_back(data_dir);
  confinement.limits_network = sandbox.network.has_value();
  confinement.network = sandbox.network.value_or(none);
  return confinement;
}

std::vector<runner::Entry> as_entries(const runtime::SettingValues& map) {
  std::vector<runner::Entry> entries;
  entries.reserve(map.size());
  for (const auto& [key, value] : map) entries.push_back({key, value});
  return entries;
}

}  // namespace

Isolated::Isolated(runtime::Loop& loop, ChildProcesses& children, config::Launch launch, runtime::World world,
                   Handlers handlers)
    : loop_(loop),
      children_(children),
      launch_(std::move(launch)),
      world_(std::move(world)),
      handlers_(std::move(handlers)) {}

Status Isolated::spawn() {
  const config::PluginOptions& options = launch_.options;
  runner::Setup setup{world_.id, launch_.image->descriptor().library_path(), launch_.image->copy,
                      world_.data_dir(), log_level_number(options.log_level)};
  if (options.sandbox.is_wanted()) setup.confinement = CARHOST_TRY(confinement_of(launch_, setup.data_dir));
  child_ =
      CARHOST_TRY(children_.spawn(world_.id, options.sandbox.is_wanted(), [this](const std::string& how) {
        link_->read_remains();
        die(how);
      }));
  const auto on_control = [this](const wire::Frame& frame) {
    if (const Status status = hear(frame); !status) link_->close(status.error());
  };
  link_.emplace(loop_, std::move(child_.socket),
                common::Link::Handlers{[this](const Error& why) { on_link_closed(why); }, on_control});
  tell(Verb::SETUP, 0, codec::Writer().encode(setup));
  // The child can load while the host goes on to start others.
  link_->flush();
  const Duration period = options.hang_timeout / kPingsInTimeout;
  pulse_ = loop_.after(
      period, [this] { check_pulse(); }, period);
  return {};
}

void Isolated::start(Peer& outside, const std::string& handover) {
  runner::Snapshot snapshot{as_entries(world_.settings), {}, as_entries(world_.storage->entries())};
  for (const auto& [interface, providers] : launch_.providers) {
    for (const std::string& provider : providers) snapshot.providers.push_back({interface, provider});
  }
  const auto file = config::sealed_file("snapshot", to_bytes(snapshot));
  if (!file) return die(cat("could not be started: ", file.error()));
  const int fd = file->get();
  link_->attach(&outside);
  tell(Verb::START, 0, {handover, {&fd, 1}});
}

void Isolated::tell(Verb verb, std::uint64_t id, Message message) {
  link_->send({wire::Kind::CONTROL, id, static_cast<std::uint64_t>(verb), {}, message});
}

Async<std::string> Isolated::ask(Verb verb) {
  if (is_dead_) return make_error(Code::FAILED, "its process has ended");
  std::erase_if(questions_, [](const auto& question) { return !question.second.wanted(); });
  tell(verb, ++next_question_);
  return questions_[next_question_].async();
}

Status Isolated::hear(const wire::Frame& frame) {
  switch (static_cast<Verb>(std::min<std::uint64_t>(frame.argument, UINT8_MAX))) {
    case Verb::PING:
      return {};
    case Verb::LOG:
      world_.log(static_cast<std::int32_t>(frame.id), frame.text);
      return {};
    case Verb::LOADED:
      later([this, text = std::string(frame.text)] {
        handlers_.on_loaded(text.empty() ? Status() : Error{Code::FAILED, text});
      });
      return {};
    case Verb::STATE:
      later([this, outcome = CARHOST_TRY(decode<runner::Outcome>(frame.message))] {
        world_.on_state(outcome.code == 0 ? Status() : Error{Code::FAILED, outcome.message});
      });
      return {};
    case Verb::STOPPED:
      later([this] { world_.on_stopped(); });
      return {};
    case Verb::DUMP:
    case Verb::HANDOVER:
      if (auto question = questions_.extract(frame.id)) {
        later([promise = question.mapped(), text = std::string(frame.message.bytes)] {
          promise.resolve(text);
        });
      }
      return {};
    case Verb::COMMIT:
      return commit(frame.message);
    default:
      return invalid_argument("the peer sent an unknown control frame");
  }
}

Status Isolated::commit(Message message) {
  // Far more than a child's own limit on waiting bytes lets it send.
  constexpr std::size_t kMaxOpenCommits = std::size_t{1} << 19;
  if (commits_.size() == kMaxOpenCommits) return invalid_argument("the peer sent too many commits at once");
  runner::Changes sent = CARHOST_TRY(decode<runner::Changes>(message));
  runtime::Storage::Changes changes;
  for (runner::Entry& entry : sent.entries) {
    changes.push_back(
        {std::move(entry.key), entry.erase ? std::nullopt : std::optional(std::move(entry.value))});
  }
  std::optional<Status>* outcome = &commits_.emplace_back();
  world_.storage->commit(std::move(changes), lifetime_.guard([this, outcome](const Status& status) {
    // A refusal comes at once, but the child takes the outcomes in order.
    for (*outcome = status; !commits_.empty() && commits_.front(); commits_.pop_front()) {
      const Error error = commits_.front().value_or(Status()).error();
      tell(Verb::COMMIT, 0,
           {to_bytes(runner::Outcome{static_cast<std::int32_t>(error.code), error.message})});
    }
  }));
  return {};
}

void Isolated::check_pulse() {
  // A ping can queue behind much work, so any frame counts as its answer.
  if (std::exchange(frames_at_last_ping_, link_->frames_received()) != link_->frames_received())
    unanswered_pings_ = 0;
  if (unanswered_pings_++ < kPingsInTimeout) return tell(Verb::PING);
  die(cat("did not answer for ", launch_.options.hang_timeout / 1ms, " ms"));
}

void Isolated::on_link_closed(const Error& why) {
  // A closed socket is nearly always a dying process, whose exit status tells more.
  if (why.code == Code::DISCONNECTED) return children_.kill(child_.pid);
  die(cat("broke the protocol: ", why));
}

void Isolated::die(const std::string& cause) {
  if (std::exchange(is_dead_, true)) return;
  const Error error = make_error(Code::FAILED, "its process ", cause);
  child_.life.reset();
  pulse_.reset();
  link_->close(error);
  later([this, error] { handlers_.on_death(error); });
  for (const auto& question : questions_)
    later([promise = question.second, error] { promise.resolve(error); });
}

}  // namespace carhost::daemon
