#pragma once

#include "directory.hpp"

#include <carhost/interfaces/vehicle.hpp>

#include <list>

namespace carhost::property {

/// Apps' subscriptions. The `vehicle` service merges and filters them, so events pass through here as they
/// were encoded. Equal subscriptions to an on-change property share one stream from it.
class Relays : Pinned {
 public:
  Relays(Context& context, const Directory& directory)
      : context_(context), directory_(directory), vehicle_(context) {}
  ~Relays();

  Async<void> add(Caller caller, vehicle::Subscription subscription, Stream<Value> stream);
  /// Checks each subscription against a directory that has changed.
  void check_again();
  std::size_t size() const;

 private:
  struct Member {
    Stream<Value> stream;
    Caller caller;
    Promise<void> accepted = {};
  };
  struct Feed {
    vehicle::Subscription subscription;
    std::list<Member> members = {};
    std::vector<Value> latest = {};  ///< What the members were last told of each area.
    Handle source = {};
    bool is_open = false;
  };

  Feed* find_feed_to_join(const vehicle::Subscription& subscription, const Config& config);
  void connect(Feed& feed);
  static void accept_members(Feed& feed);
  static void pass_on(Feed& feed, const Value& value, Encoded<Value> encoded);
  void report_unavailable(Feed& feed);
  static void end_member(Member& member, const Status& status);
  void erase(const Feed& feed);

  Context& context_;
  const Directory& directory_;
  vehicle::Proxy vehicle_;
  Encoder encoder_;
  std::multimap<std::int32_t, Feed> feeds_;  ///< By property.
};

}  // namespace carhost::property
