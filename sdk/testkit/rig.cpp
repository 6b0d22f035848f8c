#include <carhost/file.hpp>
#include <carhost/testing/rig.hpp>

#include "runtime/descriptor.hpp"
#include "runtime/instance.hpp"
#include "testkit/virtual_loop.hpp"

#include <dlfcn.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

namespace carhost::testing {
namespace {

using runtime::Router;

constexpr Duration kStartLimit = 10s;
constexpr Duration kStopLimit = 5s;

/// All that is needed to start a plugin, real or fake.
struct Recipe {
  runtime::PluginCode code;
  runtime::Identity identity;
  runtime::SettingValues settings;
  std::vector<std::shared_ptr<const runtime::Schema>> schemas;
  std::string service;
};

struct Member {
  Recipe recipe;
  runtime::Storage::Entries disk;
  std::unique_ptr<runtime::Instance> instance;
  std::unique_ptr<Router::Port> port;
  std::optional<Status> state;
  bool has_stopped = false;
  int start_number = 0;
};

runtime::PluginCode code_of(detail::PluginFactory factory) {
  return {detail::plugin_table(nullptr), [factory = std::move(factory)](const carhost_host* host) {
            return detail::create_plugin(host, factory);
          }};
}

Result<runtime::Descriptor> read_descriptor(const std::string& folder) {
  const std::string path = folder + "/plugin.toml";
  return runtime::parse_descriptor(CARHOST_TRY(read_file(path)), path);
}

Result<Recipe> recipe_from(const std::string& folder, const std::string& settings) {
  const runtime::Descriptor descriptor = CARHOST_TRY(read_descriptor(folder));
  CARHOST_TRY(runtime::check_abi(descriptor));
  const runtime::Toml given = CARHOST_TRY(runtime::parse_toml(settings, "settings"));
  Recipe recipe{{},
                descriptor.identity(),
                CARHOST_TRY(runtime::resolve_settings(descriptor.settings, &given)).values,
                {},
                descriptor.id};
  for (const runtime::InterfaceRef& provided : descriptor.provides) {
    std::string bytes = CARHOST_TRY(read_file(descriptor.schema_path(provided.name)));
    recipe.schemas.push_back(CARHOST_TRY(runtime::parse_schema(descriptor, provided, std::move(bytes))));
  }
  void* library = ::dlopen(descriptor.library_path().c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library != nullptr ? ::dlsym(library, "carhost_plugin_entry") : nullptr;
  if (entry == nullptr) return make_error(Code::INCOMPATIBLE, ::dlerror());
  recipe.code = CARHOST_TRY(
      runtime::PluginCode::from_table(reinterpret_cast<decltype(&carhost_plugin_entry)>(entry)()));
  return recipe;
}

}  // namespace

struct Rig::Parts {
  Member& member(const std::string& id) { return members[id.empty() ? read_descriptor(folder)->id : id]; }

  Member& member_of(const Bus& client) { return *clients.at(&client); }

  runtime::World world_of(Member& member) {
    const std::string id = member.recipe.service;
    const auto write = [this, &member](const runtime::Storage::Changes& changes,
                                       const runtime::Storage::Done& done) {
      const Status status = disk_is_full ? make_error(Code::INTERNAL, "the disk is full") : Status();
      for (const Store::Change& change : status ? changes : runtime::Storage::Changes()) {
        member.disk.erase(change.key);
        if (change.value) member.disk[change.key] = *change.value;
      }
      loop.defer([done, status] { done(status); });
    };
    const auto write_log = [this, id](std::int32_t level, std::string_view line) {
      static constexpr std::array kLevels = {"debug", "info", "warning", "error"};
      const std::lock_guard lock(log_mutex);
      log += cat(kLevels[static_cast<std::size_t>(std::clamp(level, 1, 4) - 1)], ' ', id, ": ", line, '\n');
    };
    const auto data_dir = [this, id] {
      if (!data) data.emplace();
      ::mkdir((*data / id).c_str(), 0700);
      return *data / id;
    };
    const auto on_state = [this, &member](const Status& status) {
      member.state = status;
      if (status) return router.serve(member.recipe.service, *member.port);
      end(member, make_error(Code::FAILED, "'", member.recipe.service, "' failed: ", status.error()));
    };
    return {id,
            member.recipe.settings,
            std::make_shared<runtime::Storage>(member.disk, write),
            write_log,
            [this](std::string_view interface, std::size_t index) {
              return router.provider_of(interface, index);
            },
            data_dir,
            on_state,
            [&member] { member.has_stopped = true; }};
  }

  void offer(const Recipe& recipe) {
    Router::Offers offers = router.offers();
    for (const auto& schema : recipe.schemas) {
      std::vector<Router::Offer>& offered = offers[std::string(schema->name)];
      const auto own = std::find_if(offered.begin(), offered.end(),
                                    [&](const auto& each) { return each.provider == recipe.service; });
      *(own != offered.end() ? own : offered.emplace(offered.end())) = {recipe.service, schema};
    }
    router.set_offers(std::move(offers));
  }

  Status start(Member& member, Recipe recipe, const std::string& handover = {}) {
    stop(member);
    member.recipe = std::move(recipe);
    member.state.reset();
    member.start_number = ++starts;
    offer(member.recipe);
    member.instance = std::make_unique<runtime::Instance>(loop, member.recipe.code, world_of(member));
    member.port = std::make_unique<Router::Port>(router, *member.instance, member.recipe.identity);
    member.instance->start(*member.port, handover);
    // A start may wait for a real descriptor or thread, which gets a moment before the clock moves.
    const auto has_answered = [&member] { return member.state.has_value(); };
    if (!loop.await_io(has_answered, 200ms) && !loop.advance_until(has_answered, kStartLimit)) {
      member.state = make_error(Code::TIMED_OUT, "the start never finished");
      end(member, make_error(Code::FAILED, "'", member.recipe.service, "' never started"));
    }
    return *member.state;
  }

  void stop(Member& member) {
    if (!member.instance) return;
    router.set_absent(member.recipe.service,
                      make_error(Code::STARTING, "'", member.recipe.service, "' is stopped"));
    stop_detached(member);
  }

  void stop_detached(Member& member) {
    member.has_stopped = false;
    member.instance->stop();
    loop.advance_until([&member] { return member.has_stopped; }, kStopLimit);
    member.port.reset();
    member.instance.reset();
    member.state = make_error(Code::STARTING, "the plugin is stopped");
    loop.settle();
  }

  void end(Member& member, const Error& why) {
    router.set_absent(member.recipe.service, why);
    member.port.reset();
    member.instance.reset();
  }

  Result<std::string> ask(Async<std::string> text) {
    loop.settle();
    return text.take();
  }

  Bus& add_caller(runtime::Identity identity) {
    Context* bus = nullptr;
    const auto factory = [&bus](Context& context) {
      bus = &context;
      return std::make_unique<Plugin<>>(context);
    };
    const std::string id = cat("caller-", clients.size() + 1);
    start(members[id], {code_of(factory), std::move(identity), {}, {}, id}).value();
    clients[bus] = &members[id];
    return *bus;
  }

  std::string folder;
  std::optional<TempDir> data;
  std::mutex log_mutex;
  std::string log;
  bool disk_is_full = false;
  int starts = 0;
  VirtualLoop loop;
  Router router{loop};
  std::map<std::string, Member> members;
  std::map<const Bus*, Member*> clients;
};

[[gnu::weak]] const char* plugin_under_test() { return ""; }

Rig::Rig(std::string plugin_folder) : parts_(std::make_unique<Parts>()) {
  parts_->folder = std::move(plugin_folder);
}

Rig::~Rig() {
  // Callers go first and in silence: what their callbacks point at in the test may be gone already.
  for (const auto& [bus, member] : parts_->clients) member->port->mute();
  for (const auto& [bus, member] : parts_->clients)
    parts_->end(*member, make_error(Code::FAILED, "the test is over"));
  std::map<int, Member*, std::greater<>> newest_first;
  for (auto& [id, member] : parts_->members) newest_first[member.start_number] = &member;
  for (const auto& [number, member] : newest_first) parts_->stop(*member);
}

void Rig::start_fake(const std::string& id, const std::vector<std::string_view>& schemas,
                     const detail::PluginFactory& factory) {
  Recipe recipe{code_of(factory), {{::geteuid(), ::getegid(), ::getpid(), 0, id, "*"}, {"*"}}, {}, {}, id};
  for (const std::string_view bytes : schemas)
    recipe.schemas.push_back(runtime::Schema::parse(std::string(bytes)).value());
  parts_->start(parts_->member(id), std::move(recipe)).value();
}

Status Rig::start(const std::string& settings) { return start_plugin(parts_->folder, settings); }

Status Rig::start_plugin(const std::string& id_or_folder, const std::string& settings) {
  const bool is_folder = id_or_folder.find('/') != std::string::npos;
  Recipe recipe = CARHOST_TRY(recipe_from(
      is_folder ? id_or_folder : cat(runtime::folder_of(parts_->folder), '/', id_or_folder), settings));
  Member& member = parts_->member(recipe.service);
  return parts_->start(member, std::move(recipe));
}

void Rig::complete_startup() {
  for (auto& [id, member] : parts_->members) {
    if (member.instance) member.instance->tell(CARHOST_STARTUP_COMPLETE);
  }
  settle();
}

Status Rig::swap(const std::string& id) {
  CARHOST_TRY(health(id));
  Member& member = parts_->member(id);
  CARHOST_TRY(wait(parts_->router.hold(member.recipe.service)));
  const std::string handover = CARHOST_TRY(parts_->ask(member.instance->handover()));
  parts_->router.detach(member.recipe.service);
  parts_->stop_detached(member);
  return parts_->start(member, member.recipe, handover);
}

void Rig::stop(const std::string& id) { parts_->stop(parts_->member(id)); }

void Rig::crash(const std::string& id) {
  Member& member = parts_->member(id);
  member.state = make_error(Code::FAILED, "'", member.recipe.service, "' crashed");
  parts_->end(member, member.state->error());
  settle();
}

Status Rig::health(const std::string& id) const {
  return parts_->member(id).state.value_or(make_error(Code::STARTING, "the plugin has not started"));
}

Bus& Rig::client(const std::string& permissions, std::uint32_t uid) {
  return parts_->add_caller({{uid, uid, ::getpid(), 0, {}, permissions}, {}, true});
}

Bus& Rig::neighbour() {
  return parts_->add_caller({{::geteuid(), ::getegid(), ::getpid(), 0, "neighbour", "*"}, {"*"}, true});
}

void Rig::disconnect(Bus& client) {
  // The bus stays, since the test's proxies and handles refer to it.
  parts_->member_of(client).port->cut_off();
  settle();
}

void Rig::regrant(Bus& client, const std::string& permissions) {
  parts_->member_of(client).port->regrant(permissions);
  for (auto& [id, member] : parts_->members) {
    if (member.instance) member.instance->tell(CARHOST_GRANTS_CHANGED);
  }
  settle();
}

void Rig::settle() { parts_->loop.settle(); }
void Rig::advance(Duration time) {
  parts_->loop.advance_until([] { return false; }, time);
}
bool Rig::advance_until(const Callback<bool()>& condition, Duration limit) {
  return parts_->loop.advance_until(condition, limit);
}
bool Rig::await_io(const Callback<bool()>& condition) { return parts_->loop.await_io(condition, 10s); }
Duration Rig::now() const { return parts_->loop.now(); }
void Rig::set_wall_time(Duration since_1970) { parts_->loop.set_wall_time(since_1970); }

std::string Rig::dump(const std::string& id) {
  health(id).value();
  return parts_->ask(parts_->member(id).instance->dump()).value();
}

const std::string& Rig::log() const { return parts_->log; }
std::map<std::string, std::string, std::less<>>& Rig::stored(const std::string& id) {
  return parts_->member(id).disk;
}
void Rig::fail_commits(bool fail) { parts_->disk_is_full = fail; }

}  // namespace carhost::testing
