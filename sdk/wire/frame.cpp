#include "wire/frame.hpp"

namespace carhost::wire {
namespace {

constexpr std::uint64_t kMagic = 0x0074736F68726163;  // "carhost"
constexpr std::uint64_t kProtocolVersion = 1;
constexpr std::size_t kLongestName = 255;
constexpr std::size_t kLongestErrorText = 16384;

std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  return line;
}

template <class Number>
Number take_number(std::string_view& text) {
  return static_cast<Number>(parse_integer(take_line(text)).value_or(-1));
}

/// No real name is cut, and a made-up one cannot spill into the next line.
std::string_view one_line(std::string_view name) {
  return name.substr(0, std::min(name.find('\n'), kLongestName));
}

}  // namespace

void OwnedMessage::assign(Message message) {
  bytes_ = message.bytes;
  fds_.clear();
  numbers_.clear();
  for (const int fd : message.fds) numbers_.push_back(fds_.emplace_back(Fd::duplicate(fd)).get());
}

OwnedRequest::OwnedRequest(const Request& request)
    : plain_(request),
      interface_(request.method.interface),
      method_(request.method.name),
      provider_(request.method.provider),
      message_(request.message) {
  if (request.caller != nullptr) caller_ = *request.caller;
}

Request OwnedRequest::view() const {
  Request request = plain_;
  request.method = {interface_, plain_.method.major, method_, provider_};
  request.message = message_.view();
  request.caller = caller_ ? &*caller_ : nullptr;
  return request;
}

Status check_size(Message message) {
  if (message.bytes.size() <= CARHOST_MAX_MESSAGE_SIZE && message.fds.size() <= CARHOST_MAX_MESSAGE_FDS)
    return {};
  return invalid_argument("a message of ", message.bytes.size(), " bytes and ", message.fds.size(),
                          " descriptors is above the limit of ", CARHOST_MAX_MESSAGE_SIZE, " and ",
                          CARHOST_MAX_MESSAGE_FDS);
}

Frame hello_frame() { return {Kind::HELLO, kMagic, kProtocolVersion}; }

Status check_hello(const Frame& frame) {
  if (frame.kind != Kind::HELLO || frame.id != kMagic)
    return invalid_argument("the peer does not speak carhost's protocol");
  if (frame.argument == kProtocolVersion) return {};
  return make_error(Code::INCOMPATIBLE, "the peer speaks protocol ", frame.argument, ", not ",
                    kProtocolVersion);
}

Frame request_frame(std::uint64_t id, const Request& request, std::string& text) {
  const Method& method = request.method;
  text = cat(one_line(method.interface), '\n', method.major, '\n', one_line(method.name), '\n',
             one_line(method.provider));
  if (const Caller* caller = request.caller) {
    text += cat('\n', caller->uid, '\n', caller->gid, '\n', caller->pid, '\n', caller->connection, '\n',
                caller->plugin, '\n', caller->permissions);
  }
  if (request.kind == CARHOST_STREAM)
    return {Kind::OPEN, id, request.may_merge ? 1U : 0U, text, request.message};
  return {Kind::CALL, id, static_cast<std::uint64_t>(request.timeout.count()), text, request.message};
}

Result<Request> parse_request(const Frame& frame, Caller& caller) {
  std::string_view text = frame.text;
  Request request;
  request.method.interface = take_line(text);
  request.method.major = take_number<std::uint32_t>(text);
  request.method.name = take_line(text);
  request.method.provider = take_line(text);
  for (const std::string_view name :
       {request.method.interface, request.method.name, request.method.provider}) {
    if (name.size() > kLongestName)
      return invalid_argument("a request has a name of ", name.size(), " bytes");
  }
  request.message = frame.message;
  if (frame.kind == Kind::OPEN) {
    request.kind = CARHOST_STREAM;
    request.may_merge = frame.argument != 0;
  } else {
    request.timeout = Duration(std::min<std::uint64_t>(frame.argument, INT64_MAX));
  }
  if (!text.empty()) {
    caller.uid = take_number<std::uint32_t>(text);
    caller.gid = take_number<std::uint32_t>(text);
    caller.pid = take_number<std::int32_t>(text);
    caller.connection = take_number<std::uint64_t>(text);
    caller.plugin = take_line(text);
    caller.permissions = text;
    request.caller = &caller;
  }
  return request;
}

Frame notice_frame(std::uint64_t id, std::uint32_t notice, std::uint64_t count) {
  return {Kind::NOTICE, id, count << 8 | (notice & 0xFF)};
}

Frame finish_frame(std::uint64_t id, const Status& status, Message reply) {
  const Error& error = status.error();
  const std::uint64_t detail = static_cast<std::uint32_t>(error.detail);
  return {Kind::FINISH, id, detail << 32 | static_cast<std::uint32_t>(error.code),
          std::string_view(error.message).substr(0, kLongestErrorText), reply};
}

Status status_of(const Frame& frame) {
  const auto code = static_cast<Code>(frame.argument & 0xFFFFFFFF);
  if (code == Code::OK) return {};
  return Error{code, std::string(frame.text), static_cast<std::int32_t>(frame.argument >> 32)};
}

}  // namespace carhost::wire
