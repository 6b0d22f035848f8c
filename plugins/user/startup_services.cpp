#include "startup_services.hpp"

#include <algorithm>

namespace carhost::user {
namespace {

constexpr Duration kFirstRetry = 4s;
constexpr Duration kStopGrace = 2s;
constexpr int kMostRetries = 20;

Result<int> index_among(const std::string& word, const std::vector<std::string>& choices) {
  const auto found = std::ranges::find(choices, word);
  if (found == choices.end()) return invalid_argument("'", word, "' is not one of ", join(choices));
  return static_cast<int>(found - choices.begin());
}

Status apply_option(StartupService& service, const std::string& option) {
  const std::size_t equals = option.find('=');
  if (equals == std::string::npos) return invalid_argument("'", option, "' is not key=value");
  const std::string key = option.substr(0, equals);
  const std::string value = option.substr(equals + 1);
  CARHOST_TRY(index_among(key, {"bind", "user", "trigger", "maxRetries"}));
  if (key == "bind") {
    service.bound = CARHOST_TRY(index_among(value, {"start", "bind", "startForeground"})) == 1;
  } else if (key == "user") {
    service.scope = static_cast<StartupService::Scope>(
        CARHOST_TRY(index_among(value, {"all", "system", "foreground", "visible", "backgroundVisible"})));
  } else if (key == "trigger") {
    service.trigger = static_cast<StartupService::Trigger>(
        CARHOST_TRY(index_among(value, {"userUnlocked", "asap", "userPostUnlocked", "resume"})));
  } else {
    const std::int64_t retries = parse_integer(value).value_or(-1);
    if (retries < 0 || retries > kMostRetries) return invalid_argument("maxRetries is 0 to ", kMostRetries);
    service.max_retries = static_cast<int>(retries);
  }
  return {};
}

bool in_scope(StartupService::Scope scope, const User& user) {
  using Scope = StartupService::Scope;
  if (scope == Scope::ALL) return true;
  if (scope == Scope::SYSTEM) return user.id == kSystemUser;
  return user.visible && (scope == Scope::VISIBLE || user.current == (scope == Scope::FOREGROUND));
}

}  // namespace

Result<StartupService> parse_startup_service(const std::string& item) {
  std::size_t end = item.find('#');
  StartupService service{item.substr(0, end)};
  if (service.name.empty()) return invalid_argument("it has no name");
  if (std::ranges::count(item, '#') > 1) return invalid_argument("it has a second '#'");
  while (end != std::string::npos) {
    const std::size_t begin = end + 1;
    end = item.find(',', begin);
    CARHOST_TRY(apply_option(service, item.substr(begin, end - begin)));
  }
  return service;
}

Status StartupServices::configure(const Settings& settings) {
  for (const std::string& item : settings.early_startup_services) {
    if (item.empty()) continue;
    const std::string where = cat("early_startup_services: '", item, "'");
    auto service = parse_startup_service(item);
    if (!service) return service.error().within(where);
    if (item.starts_with('/')) service->program.command = {service->name};
    for (const auto& program : settings.programs) {
      if (program.name == service->name)
        service->program = {.command = program.command, .user = program.account};
    }
    if (service->program.command.empty())
      return invalid_argument(where, ": `programs` has no command for it");
    services_.push_back(std::move(*service));
  }
  return {};
}

bool StartupServices::is_wanted(const Key& key) const {
  const StartupService& service = services_[key.first];
  const User* user = find(users_, key.second);
  if (stopping_ || user == nullptr || user->state == RunState::STOPPED) return false;
  return in_scope(service.scope, *user) &&
         (user->state == RunState::UNLOCKED || service.trigger == StartupService::Trigger::ASAP);
}

void StartupServices::reconcile() {
  std::erase_if(instances_,
                [this](const auto& each) { return !each.second.process && !is_wanted(each.first); });
  bool waiting = false;
  for (auto& [key, instance] : instances_) {
    instance.leaving = instance.leaving || !is_wanted(key);
    if (instance.leaving) instance.process->stop(kStopGrace);
    waiting = waiting || instance.leaving;
  }
  if (waiting) return;
  if (stopping_) return stopping_->resolve({});
  for (const bool late : {false, true}) {
    for (std::size_t index = 0; index < services_.size(); ++index) {
      if ((services_[index].trigger == StartupService::Trigger::POST_UNLOCKED) != late) continue;
      for (const User& user : users_.users) {
        const Key key{index, user.id};
        if (is_wanted(key) && !instances_.contains(key)) launch(key);
      }
    }
  }
}

void StartupServices::resume() {
  std::erase_if(instances_, [this](const auto& each) {
    return !each.second.process && each.first.second == kSystemUser &&
           services_[each.first.first].trigger == StartupService::Trigger::RESUME;
  });
  reconcile();
}

Async<void> StartupServices::stop_all() {
  Async<void> stopped = stopping_.emplace().async();
  reconcile();
  return stopped;
}

void StartupServices::launch(const Key& key) {
  Instance& instance = instances_[key];
  ProcessOptions options = services_[key.first].program;
  options.environment = {cat("CARHOST_USER=", key.second)};
  auto process = Process::start(context_, options);
  if (!process) return on_exit(key, process.error().message);
  context_.log().info("started ", services_[key.first].name, " for user ", key.second);
  instance.process = std::move(*process);
  instance.exit = instance.process->wait().then(
      [this, key](const Result<ProcessExit>& exit) { on_exit(key, to_text(*exit)); });
}

void StartupServices::on_exit(const Key& key, const std::string& how) {
  const StartupService& service = services_[key.first];
  Instance& instance = instances_[key];
  context_.log().info(service.name, " for user ", key.second, " ended: ", how);
  instance.process.reset();
  if (instance.leaving) {
    instances_.erase(key);
    return reconcile();
  }
  if (!service.bound) return;
  const Duration forgiven = std::max<Duration>(300s, kFirstRetry * (2 << service.max_retries));
  if (context_.now() - std::exchange(instance.last_death, context_.now()) >= forgiven) instance.failures = 0;
  if (instance.failures >= service.max_retries) {
    return context_.log().error("giving up on ", service.name, " for user ", key.second, ": ", how);
  }
  instance.retry = context_.after(kFirstRetry * (1 << instance.failures++), [this, key] { launch(key); });
}

std::string StartupServices::dump() const {
  std::string text;
  for (const auto& [key, instance] : instances_) {
    text += cat("\nservice ", services_[key.first].name, " for user ", key.second, ": ",
                instance.process ? cat("pid ", instance.process->pid()) : "ended", ", failures ",
                instance.failures);
  }
  return text;
}

}  // namespace carhost::user
