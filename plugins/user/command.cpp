// carctl user: a refusal is an exit status, and a PIN is never an argument.
#include <carhost/command.hpp>
#include <carhost/interfaces/user.hpp>

#include <cstdio>
#include <limits>

namespace carhost::user {
namespace {
using command::Invocation;

Result<std::int32_t> number_in(const std::string& text) {
  const std::int64_t number = parse_integer(text).value_or(-1);
  if (number < 0 || number > std::numeric_limits<std::int32_t>::max()) {
    return command::bad_usage(cat("'", text, "' is not an id; `carctl user list` shows them"));
  }
  return static_cast<std::int32_t>(number);
}

/// Keeps a name on its line, and its control characters from the terminal.
std::string printable(const std::string& name) {
  const bool plain =
      name.find_first_of("\"\\") == std::string::npos && to_text(Json(name)).size() == name.size() + 2;
  return plain ? name : to_text(Json(name));
}

template <class Outcome>
Status report(Invocation& call, const Outcome& outcome, bool done) {
  if (done || call.json) {
    call.print(Json::object({{"status", outcome.status}, {"message", outcome.message}}), cat(outcome.status));
  }
  return done ? Status() : unavailable(outcome.status, outcome.message.empty() ? "" : ": ", outcome.message);
}

Status list_users(Invocation& call) {
  const Users all = CARHOST_TRY(call.car().wait(Proxy(call.car()).list()));
  std::vector<Json> items;
  std::vector<std::vector<std::string>> rows{{"ID", "STATE", "FLAGS", "NAME"}};
  for (const User& user : all.users) {
    std::vector<Flag> flags;
    for (std::int32_t mask = 1; mask <= user.flags; mask *= 2) {
      if ((user.flags & mask) != 0) flags.push_back(static_cast<Flag>(mask));
    }
    items.push_back(Json::object({{"id", user.id},
                                  {"name", user.name},
                                  {"current", user.current},
                                  {"flags", flags},
                                  {"state", user.state},
                                  {"has_pin", user.has_pin},
                                  {"uid", user.uid}}));
    rows.push_back(
        {cat(user.id, user.current ? " *" : ""), cat(user.state), join(flags, ","), printable(user.name)});
  }
  call.print(items, command::align(rows));
  return {};
}

Status create_user(Invocation& call) {
  CreateRequest request{call.arguments[0], call.has("guest"),
                        call.has("admin") ? static_cast<int>(Flag::ADMIN) : 0};
  if (const auto uid = call.option("uid")) request.uid = CARHOST_TRY(number_in(*uid));
  const CreateResult result = CARHOST_TRY(call.car().wait(Proxy(call.car()).create(request)));
  if (result.status != CreateStatus::SUCCESSFUL) return report(call, result, false);
  call.print(Json::object({{"status", result.status}, {"id", result.user.id}, {"name", result.user.name}}),
             cat(result.user.id));
  return {};
}

Status switch_to_user(Invocation& call) {
  const std::int32_t id = CARHOST_TRY(number_in(call.arguments[0]));
  const SwitchResult result = CARHOST_TRY(call.car().wait(Proxy(call.car()).switch_user({id})));
  return report(call, result,
                result.status == SwitchStatus::SUCCESSFUL ||
                    result.status == SwitchStatus::OK_USER_ALREADY_IN_FOREGROUND);
}

Status remove_user(Invocation& call) {
  const std::int32_t id = CARHOST_TRY(number_in(call.arguments[0]));
  const RemoveResult result = CARHOST_TRY(call.car().wait(Proxy(call.car()).remove({id})));
  return report(
      call, result,
      result.status == RemoveStatus::SUCCESSFUL || result.status > RemoveStatus::USER_DOES_NOT_EXIST);
}

std::string input_line() {
  std::string line;
  for (int byte = std::getchar(); byte != EOF && byte != '\n'; byte = std::getchar())
    line += static_cast<char>(byte);
  if (line.ends_with('\r')) line.pop_back();
  return line;
}

Status set_user_pin(Invocation& call) {
  PinChange change{CARHOST_TRY(number_in(call.arguments[0]))};
  change.pin = input_line();
  change.old_pin = input_line();
  return call.car().wait(Proxy(call.car()).set_pin(change));
}

Status unlock_user(Invocation& call) {
  const std::int32_t id = CARHOST_TRY(number_in(call.arguments[0]));
  return call.car().wait(Proxy(call.car()).unlock({id, input_line()}));
}
}  // namespace
}  // namespace carhost::user

int main(int argc, char** argv) {
  using namespace carhost::user;
  return carhost::command::run(
      "carctl user",
      {{"list", "List the users; * marks the current one", &list_users},
       {"create NAME [--guest] [--admin] [--uid UID]", "Create a user, and print its id", &create_user},
       {"switch ID", "Bring a user to the front", &switch_to_user},
       {"remove ID", "Erase a user and all that is kept for it", &remove_user},
       {"pin ID", "Set a PIN; standard input has the new one, then the old one, each on a line",
        &set_user_pin},
       {"unlock ID", "Unlock a user with the PIN on standard input", &unlock_user}},
      argc, argv);
}
