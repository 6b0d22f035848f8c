#pragma once

#include "runtime/router.hpp"

namespace carhost::runtime {

/// One call or stream. A peer that is called may call back, and end any exchange. So the router changes its
/// state first and calls out last, and checks `client` again afterwards.
struct Router::Exchange {
  std::uint64_t order = 0;
  bool is_stream = false;

  Port* client = nullptr;  ///< Null once it has ended.
  std::uint64_t client_id = 0;
  Port* server = nullptr;  ///< Null while it waits.
  std::uint64_t server_id = 0;

  std::string provider;
  std::shared_ptr<const Schema> schema;
  const Schema::Method* method = nullptr;

  std::optional<wire::OwnedRequest> kept;  ///< A stream's request, or a waiting call's.
  std::size_t kept_weight = 0;
  bool is_interrupted = false;
  Handle deadline;
};

}  // namespace carhost::runtime
