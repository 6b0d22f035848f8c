#include "relay.hpp"

#include <unistd.h>

namespace carhost::console {
namespace {

/// A swap or a reload may stop and start several plugins.
constexpr CallOptions kPatience{120s};
constexpr std::int64_t kLargestRead = std::int64_t{16} << 20;

std::int64_t count_in(const std::string& word) { return parse_integer(word).value_or(-1); }

}  // namespace

Status Relay::receive(std::string_view message) {
  const std::size_t line_end = message.find('\n');
  const std::vector<std::string> words = split(message.substr(0, line_end), ' ');
  const auto is = [&](std::string_view verb, std::size_t size) {
    return words.size() == size && words[0] == verb;
  };
  if (line_end == std::string_view::npos || words.size() < 2 || count_in(words[1]) < 0)
    return invalid_argument("a message must begin with a line of a verb and an id");
  const std::int64_t id = count_in(words[1]);
  const std::string aligned(message.substr(line_end + 1));

  if (is("call", 4)) {
    requests_[id].handle =
        bus_.call({words[2], 0, words[3]}, {aligned}, kPatience,
                  [this, id](const Status& status, Message reply) { finish(id, status, reply.bytes); });
  } else if (is("open", 4)) {
    requests_[id].handle = open(id, {words[2], 0, words[3]}, {aligned});
  } else if (is("cancel", 2)) {
    requests_.erase(id);
  } else if (is("read", 6)) {
    const Result<std::string> bytes = read(words);
    finish(id, bytes ? Status() : bytes.error(), bytes ? std::string_view(*bytes) : "");
  } else {
    return invalid_argument("a message is not a call, open, cancel or read");
  }
  return {};
}

Handle Relay::open(std::int64_t id, const Method& method, Message request) {
  const auto on_event = [this, id](Message event) {
    if (!event.fds.empty()) {
      std::vector<Fd>& fds = requests_[id].fds;
      fds.clear();
      for (const int fd : event.fds) fds.push_back(Fd::duplicate(fd));
    }
    send_(cat("event ", id, '\n', event.bytes));
    return true;
  };
  return bus_.open(method, request, on_event,
                   {.on_open = [this, id] { send_(cat("opened ", id, '\n')); },
                    .on_interrupted = [this, id] { send_(cat("interrupted ", id, '\n')); },
                    .on_lost = [this, id](std::uint64_t count) { send_(cat("lost ", id, ' ', count, '\n')); },
                    .on_end = [this, id](const Status& status) { finish(id, status, {}); }});
}

Result<std::string> Relay::read(const std::vector<std::string>& words) const {
  const auto stream = requests_.find(count_in(words[2]));
  const auto index = static_cast<std::size_t>(count_in(words[3]));
  if (stream == requests_.end() || index >= stream->second.fds.size())
    return not_found("the stream has no such descriptor");
  const std::int64_t size = count_in(words[5]);
  if (size < 0 || size > kLargestRead)
    return invalid_argument("a read takes at most ", kLargestRead, " bytes");
  // A pipe or a socket, which could block, refuses pread.
  std::string bytes(static_cast<std::size_t>(size), '\0');
  const ssize_t count =
      ::pread(stream->second.fds[index].get(), bytes.data(), bytes.size(), count_in(words[4]));
  if (count < 0) return errno_error("cannot read the descriptor");
  bytes.resize(static_cast<std::size_t>(count));
  return bytes;
}

void Relay::finish(std::int64_t id, const Status& status, std::string_view reply) {
  const Error& error = status.error();
  send_(status ? cat("reply ", id, '\n', reply)
               : cat("error ", id, ' ', error.code, ' ', error.detail, '\n', error.message));
  requests_.erase(id);
}

}  // namespace carhost::console
