// Every method of every schema, called by users who lack its permission.
#include "whole_car.hpp"

#include <carhost/file.hpp>

#include <set>

namespace carhost::testing {
namespace {

using runtime::Schema;
using Permissions = std::set<std::string>;

constexpr std::uint32_t kFirstUid = 61000;

std::map<std::string, std::shared_ptr<const Schema>> built_schemas() {
  std::map<std::string, std::shared_ptr<const Schema>> schemas;
  schemas["host"] = Schema::parse(std::string(host::Provider::binary_schema())).value();
  for (const runtime::Descriptor& plugin : built_plugins()) {
    for (const runtime::InterfaceRef& provided : plugin.provides)
      schemas[provided.name] = Schema::parse(read_file(plugin.schema_path(provided.name)).value()).value();
  }
  return schemas;
}

Permissions names_in(std::string_view expression) {
  Permissions names;
  for (const std::string& choice : split(expression, '|')) {
    for (const std::string& name : split(choice, '&')) names.insert(name);
  }
  return names;
}

/// The smallest sets of permissions without which the expression is false.
std::vector<Permissions> ways_to_lack(std::string_view expression) {
  if (expression.find('&') == std::string_view::npos) return {names_in(expression)};
  std::vector<Permissions> ways;
  for (const std::string& name : names_in(expression)) ways.push_back({name});
  return ways;
}

/// A user for each set of permissions that the walk needs.
class Callers {
 public:
  explicit Callers(const std::map<std::string, std::shared_ptr<const Schema>>& schemas) {
    for (const auto& [name, schema] : schemas) {
      for (const Schema::Method& method : schema->methods) all_.merge(names_in(method.permission));
    }
    for (const auto& [name, schema] : schemas) {
      for (const Schema::Method& method : schema->methods) {
        if (method.is_open) continue;
        add(names_in(method.permission));
        for (const Permissions& lacking : ways_to_lack(method.permission)) add(all_but(lacking));
      }
    }
  }

  std::string grants() const {
    std::string text;
    for (const auto& [held, uid] : uids_)
      text += cat("[[grant]]\nuser = ", uid, "\npermissions = ['", join(held, "', '"), "']\n");
    return text;
  }
  std::uint32_t with_only(const Permissions& held) const { return uids_.at(held); }
  std::uint32_t with_all_but(const Permissions& lacking) const { return uids_.at(all_but(lacking)); }

 private:
  void add(const Permissions& held) { uids_.emplace(held, kFirstUid + uids_.size()); }
  Permissions all_but(const Permissions& lacking) const {
    Permissions held = all_;
    for (const std::string& name : lacking) held.erase(name);
    return held;
  }

  Permissions all_;
  std::map<Permissions, std::uint32_t> uids_;
};

/// The request is malformed, so one that gets past the guards is refused for that, and has no effect.
Status knock(Car& car, const Schema& schema, const Schema::Method& method) {
  std::optional<Status> answer;
  const Method address{schema.name, 0, method.name};
  const Message request{"no FlatBuffer", {}};
  const Handle pending =
      method.is_stream
          ? car.open(address, request, [](Message) { return true; },
                     {.on_end = [&](const Status& status) { answer = status; }})
          : car.call(address, request, {}, [&](const Status& status, Message) { answer = status; });
  REQUIRE(car.run_until([&] { return answer.has_value(); }, kPatience));
  return *answer;
}

void check_guard(System& system, const Callers& callers, const Schema& schema, const Schema::Method& method) {
  CAPTURE(std::string(schema.name), std::string(method.name));
  if (schema.is_internal) {
    CHECK(knock(system.car(), schema, method).code() == Code::NOT_PERMITTED);
    return;
  }
  if (method.is_open) return;
  for (const Permissions& lacking : ways_to_lack(method.permission)) {
    const Status refusal = knock(*system.car_as(callers.with_all_but(lacking)), schema, method);
    REQUIRE(refusal.code() == Code::NOT_PERMITTED);
    CHECK_THAT(refusal.error().message, Catch::Contains(*lacking.begin()));
  }
  const auto holder = system.car_as(callers.with_only(names_in(method.permission)));
  CHECK(knock(*holder, schema, method).code() == Code::INVALID_ARGUMENT);
}

}  // namespace

TEST_CASE("every method refuses a user who holds every permission but its own") {
  if (!can_be_other_users()) return;
  auto unwalked = built_schemas();
  const Callers callers(unwalked);
  for (const std::string& manifest : whole_cars()) {
    System system(manifest + callers.grants());
    system.start();
    const auto offered = system.car().wait(host::Proxy(system.car()).list_interfaces()).value();
    Permissions served = {"host"};
    for (const host::InterfaceInfo& interface : offered.interfaces) {
      if (interface.state == "running") served.insert(interface.name);
    }
    std::erase_if(unwalked, [&](const auto& entry) {
      const Schema& schema = *entry.second;
      if (!served.contains(entry.first) && !runtime::is_hal(schema.name)) return false;
      for (const Schema::Method& method : schema.methods) check_guard(system, callers, schema, method);
      return true;
    });
  }
  for (const auto& entry : unwalked) FAIL_CHECK("no car of the test serves " << entry.first);
}

TEST_CASE("each method that the host does not guard is listed, with the reason") {
  std::set<std::string> listed;
  for (const std::string& line :
       split(read_text_file(in_source("tests/system/car/open_methods.txt")).value(), '\n')) {
    if (!line.starts_with('#')) listed.insert(line);
  }
  for (const auto& [name, schema] : built_schemas()) {
    for (const Schema::Method& method : schema->methods) {
      const std::string address = cat(name, '.', method.name);
      if (method.is_open && !schema->is_internal && listed.erase(address) == 0)
        FAIL_CHECK("not listed: " << address);
    }
  }
  CHECK_THAT(join(listed), Catch::Equals(""));
}

}  // namespace carhost::testing
