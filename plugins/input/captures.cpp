#include "captures.hpp"

namespace carhost::input {
namespace {

Status check_capture(const Caller& caller, const Capture& request) {
  if (request.display != Display::MAIN && request.display != Display::CLUSTER)
    return invalid_argument("only MAIN and CLUSTER can be captured, not ", request.display);
  if (request.types.empty()) return invalid_argument("name at least one type");
  for (const Type type : request.types) {
    if (!is_known(type) || type == Type::NONE)
      return invalid_argument("the type ", type, " cannot be captured");
  }
  if (!contains(request.types, Type::ALL)) return {};
  if (request.types.size() > 1) return invalid_argument("ALL stands alone");
  if (!caller.plugin.empty()) return {};
  return caller.require(request.display == Display::CLUSTER ? "MONITOR_INPUT | CAR_INSTRUMENT_CLUSTER_CONTROL"
                                                            : "MONITOR_INPUT",
                        "capturing ALL");
}

}  // namespace

Type type_of(KeyCode code) {
  using enum KeyCode;
  const auto within = [code](KeyCode first, KeyCode last) { return code >= first && code <= last; };
  if (within(DPAD_UP, DPAD_CENTER) || within(DPAD_UP_LEFT, DPAD_DOWN_RIGHT)) return Type::DPAD;
  if (within(NAVIGATE_PREVIOUS, NAVIGATE_OUT) || code == BACK) return Type::NAVIGATE;
  if (within(SYSTEM_NAVIGATION_UP, SYSTEM_NAVIGATION_RIGHT) || code == VOICE_ASSIST)
    return Type::SYSTEM_NAVIGATE;
  return Type::NONE;
}

const Captures::Client* Captures::top(Display display, Type type) const {
  for (const Type wanted : {Type::ALL, type}) {
    for (auto each = clients_.rbegin(); each != clients_.rend(); ++each) {
      if (each->request.display == display && contains(each->request.types, wanted)) return &*each;
    }
  }
  return nullptr;
}

Status Captures::add(const Caller& caller, Capture request, Stream<Captured> stream) {
  CARHOST_TRY(check_capture(caller, request));
  for (const Client& other : clients_) {
    const bool covers = other.request.display == request.display && other.request.types[0] == Type::ALL;
    if (covers && other.caller.connection != caller.connection && request.types[0] != Type::ALL &&
        !request.accepts_delay)
      return make_error(Code::TRY_AGAIN, to_text(other.caller), " captures all input of that display");
  }
  std::erase_if(clients_, [&](const Client& each) {
    return each.caller.connection == caller.connection && each.request.display == request.display;
  });
  stream.on_close([this, id = stream.id()] {
    std::erase_if(clients_, [id](const Client& each) { return each.stream.id() == id; });
    tell_grants();
  });
  clients_.push_back({caller, std::move(request), std::move(stream), {}});
  tell_grants();
  return {};
}

void Captures::tell_grants() {
  for (Client& client : clients_) {
    Grant grant = {client.request.types};
    std::erase_if(grant.types, [&](Type type) { return top(client.request.display, type) != &client; });
    if (std::exchange(client.told, grant) != grant) client.stream.send(Captured{grant});
  }
}

bool Captures::deliver(Display display, Type type, const Captured& event) const {
  const Client* client = top(display, type);
  if (client) client->stream.send(event);
  return client != nullptr;
}

std::string Captures::describe() const {
  std::vector<std::string> lines;
  for (const Client& each : clients_)
    lines.push_back(cat(to_text(each.caller), " on ", each.request.display, ": ", join(each.request.types)));
  return lines.empty() ? "nothing is captured" : join(lines, "\n");
}

}  // namespace carhost::input
