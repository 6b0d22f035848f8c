#pragma once

#include <carhost/bus.hpp>

namespace carhost::console {

/// Carries one page's calls and streams to the host, and knows no service. A message is a line of words, and
/// then a FlatBuffer. The page picks each ID.
///
///     from the page                      to the page
///     call ID INTERFACE METHOD           reply ID
///     open ID INTERFACE METHOD           event ID, opened ID, interrupted ID, lost ID COUNT, and at last
///     reply ID cancel ID read ID STREAM INDEX OFFSET SIZE   reply ID, with those bytes of a descriptor that
///     the stream last carried
///                                        error ID CODE DETAIL, with the text, in place of any reply
class Relay : Pinned {
 public:
  Relay(Bus& bus, Callback<void(std::string_view)> send) : bus_(bus), send_(std::move(send)) {}

  /// Fails if the message is none of the above.
  Status receive(std::string_view message);

 private:
  struct Request {
    Handle handle;
    std::vector<Fd> fds;
  };

  Handle open(std::int64_t id, const Method& method, Message request);
  Result<std::string> read(const std::vector<std::string>& words) const;
  void finish(std::int64_t id, const Status& status, std::string_view reply);

  Bus& bus_;
  Callback<void(std::string_view)> send_;
  std::unordered_map<std::int64_t, Request> requests_;
};

}  // namespace carhost::console
