#pragma once

#include "runtime/loop.hpp"
#include "runtime/peer.hpp"
#include "runtime/schema.hpp"

namespace carhost::runtime {

/// Who is behind a port.
struct Identity {
  Caller caller;
  /// The interfaces that a plugin may call; "*" is all. Apps reach every public one.
  std::vector<std::string> reach = {};
  /// Its messages come from another process, and are verified.
  bool is_remote = false;

  bool is_plugin() const { return !caller.plugin.empty(); }
};

struct Counters {
  std::uint64_t calls_made = 0;
  std::uint64_t calls_served = 0;
  std::uint64_t events_sent = 0;
  std::uint64_t events_received = 0;
};

/// Carries requests to providers and answers back. It checks each request, enforces deadlines, and keeps
/// streams while their provider is away. A provider is known by its service name, which outlasts a swap.
class Router : Pinned {
  struct Exchange;
  using ExchangePtr = std::shared_ptr<Exchange>;

 public:
  static constexpr std::size_t kMaxRequestsOfApp = 4096;
  static constexpr std::size_t kMaxRequestsOfPlugin = 262144;
  static constexpr std::size_t kMaxKeptBytes = std::size_t{16} << 20;

  struct Offer {
    std::string provider;
    std::shared_ptr<const Schema> schema;  ///< Null for a provider that is not going to run.
  };
  /// By interface. The first offer serves requests that name no provider.
  using Offers = std::map<std::string, std::vector<Offer>, std::less<>>;

  /// A peer's way in. Destroying it ends the peer's requests, and fails those that it was serving.
  class Port final : public Peer {
   public:
    Port(Router& router, Peer& peer, Identity identity);
    ~Port() override;

    void request(std::uint64_t id, const Request& request) override;
    void cancel(std::uint64_t id) override;
    void event(std::uint64_t id, Message event, std::uint64_t merge_key) override;
    void notice(std::uint64_t id, std::uint32_t notice, std::uint64_t count) override;
    void finish(std::uint64_t id, const Status& status, Message reply) override;

    const Caller& caller() const { return identity_.caller; }
    const Counters& counters() const { return counters_; }
    std::size_t open_streams() const;
    /// Opens the peer's streams again, so that the router and their providers check them afresh.
    void regrant(std::string permissions);
    /// Nothing reaches the peer any more.
    void mute();
    /// Mutes the peer, ends its requests, and ignores its new ones.
    void cut_off();

   private:
    friend class Router;

    void keep(Exchange& exchange, const Request& request);
    Status check_answer(const Exchange& exchange, Message message) const;

    Router& router_;
    Peer* peer_;
    Identity identity_;
    Counters counters_;
    std::unordered_map<std::uint64_t, ExchangePtr> sent_;
    std::unordered_map<std::uint64_t, ExchangePtr> serving_;
    std::size_t kept_bytes_ = 0;
    std::size_t calls_in_flight_ = 0;
    Callback<void()> on_drained_;
  };

  explicit Router(Loop& loop) : loop_(loop) {}

  const Offers& offers() const { return offers_; }
  void set_offers(Offers offers);
  std::optional<std::string> provider_of(std::string_view interface, std::size_t index) const;

  /// Sends the provider's requests to a port, first those that waited, in their first order.
  void serve(const std::string& provider, Port& port);
  /// Calls fail with `why`, also those in flight. Streams are interrupted and wait, but an app's ends if the
  /// provider is DISABLED.
  void set_absent(const std::string& provider, const Error& why);

  // The steps of a swap, after which comes `serve` or `set_absent`.
  /// New requests wait. The result comes when no call is in flight.
  Async<void> hold(const std::string& provider);
  /// Takes the provider's streams away from it, without telling their clients.
  void detach(const std::string& provider);
  /// Tells the clients of waiting streams that what they know is stale.
  void interrupt(const std::string& provider);

 private:
  struct Provider {
    Port* port = nullptr;
    bool is_held = false;
    Error absence{Code::STARTING, "the service is starting"};
  };
  struct Target {
    const Offer* offer;
    const Schema::Method* method;  ///< Null if the offer has no schema.
  };

  Result<Target> resolve(const Port& client, const Request& request) const;
  void route(const ExchangePtr& exchange, const Request& request);
  void deliver(const ExchangePtr& exchange, Request request, Port& server);
  void park(const ExchangePtr& exchange, const Request& request);
  void turn_away(const ExchangePtr& exchange, const Request& request, const Error& why);
  void tell_interrupted(Exchange& exchange);
  void watch_deadline(const ExchangePtr& exchange, const Request& request);
  void retry_parked(const std::string* provider);
  void take_from(Port& server, const Error& why);
  /// Each says whether the exchange was still in that state.
  bool leave_server(Exchange& exchange, bool tell_server);
  bool close(const ExchangePtr& exchange, bool tell_server);
  void end(const ExchangePtr& exchange, const Status& status, Message reply, bool tell_server);

  Loop& loop_;
  Offers offers_;
  std::map<std::string, Provider, std::less<>> providers_;
  std::map<std::uint64_t, ExchangePtr> parked_;
  std::uint64_t next_number_ = 1;
};

}  // namespace carhost::runtime
