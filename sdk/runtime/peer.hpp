#pragma once

#include "wire/frame.hpp"

namespace carhost::runtime {

using wire::Request;

/// One end of a conversation: a plugin, a socket, or the router's port for either. They all speak alike,
/// which is why a plugin cannot tell where it runs. Each side picks the ids of its own requests. Arguments
/// are borrowed.
class Peer : Pinned {
 public:
  virtual ~Peer() = default;

  virtual void request(std::uint64_t id, const Request& request) = 0;
  virtual void cancel(std::uint64_t id) = 0;

  virtual void event(std::uint64_t id, Message event, std::uint64_t merge_key) = 0;
  virtual void notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) = 0;
  virtual void finish(std::uint64_t id, const Status& status, Message reply) = 0;
};

}  // namespace carhost::runtime
