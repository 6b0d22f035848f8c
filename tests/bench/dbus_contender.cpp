// A private dbus-daemon, with sd-bus on both sides: properties through a vtable, and plain signals.
#include "contender.hpp"

#include <carhost/file.hpp>

#include <systemd/sd-bus.h>

namespace carhost::bench {
namespace {

constexpr const char* kBusName = "carhost.Bench";
constexpr const char* kBusPath = "/vehicle";

using BusPtr = std::unique_ptr<sd_bus, decltype(&sd_bus_close_unref)>;

int checked(int result) {
  if (result < 0) give_up(cat("D-Bus: ", std::strerror(-result)));
  return result;
}

[[noreturn]] void serve_bus(sd_bus* bus) {
  while (true) {
    if (checked(sd_bus_process(bus, nullptr)) == 0) checked(sd_bus_wait(bus, UINT64_MAX));
  }
}

class DbusContender final : public Contender {
 public:
  explicit DbusContender(Board& board) : board_(board) {
    write_file(
        scratch_ / "bus.conf",
        cat("<busconfig><listen>", address_, "</listen><auth>EXTERNAL</auth><policy context='default'>",
            "<allow send_destination='*'/><allow receive_sender='*'/><allow own='*'/></policy></busconfig>"))
        .value();
    daemon_.emplace(std::vector<std::string>{"dbus-daemon", "--nofork", "--nosyslog",
                                             "--config-file=" + scratch_ / "bus.conf"},
                    scratch_ / "log");
    await("dbus-daemon", [this] {
      if (daemon_->has_ended()) give_up(read_file(scratch_ / "log").value_or("dbus-daemon has ended"));
      client_ = try_connect();
      return client_ != nullptr;
    });
    server_.emplace([this] { serve(); });
    await("the D-Bus server", [this] { return try_get() >= 0; });
  }

  void get() override { checked(try_get()); }
  void set() override {
    checked(sd_bus_set_property(client_.get(), kBusName, kBusPath, kBusName, "Fan", nullptr, "i",
                                1 + ++sets_ % 7));
  }

  void consume(std::size_t index) override {
    const BusPtr bus = try_connect();
    index_ = index;
    checked(sd_bus_match_signal(bus.get(), nullptr, nullptr, kBusPath, kBusName, "Pulse", &on_pulse, this));
    board_.consumers[index].is_ready = true;
    serve_bus(bus.get());
  }

  Handle produce(Play play) override {
    auto producer = std::make_unique<Process>([&] {
      const BusPtr bus = try_connect();
      play_events(board_, play, [&](std::int64_t timestamp_ns) {
        checked(sd_bus_emit_signal(bus.get(), kBusPath, kBusName, "Pulse", "xd", timestamp_ns, 1.0));
        checked(sd_bus_flush(bus.get()));
      });
    });
    // Signals that are still in the daemon must not count for, or slow, whoever is measured next.
    return Handle([this, producer = std::move(producer)]() mutable {
      producer.reset();
      for (Duration before{}; before != cpu_time(daemon_->pid()); pause_for(5ms))
        before = cpu_time(daemon_->pid());
    });
  }

 private:
  struct Values {
    double speed = 13.9;
    std::int32_t fan = 1;
  };

  static int on_pulse(sd_bus_message* message, void* self, sd_bus_error* /*error*/) {
    std::int64_t timestamp_ns = 0;
    double value = 0;
    if (sd_bus_message_read(message, "xd", &timestamp_ns, &value) < 0) return 0;
    auto& contender = *static_cast<DbusContender*>(self);
    contender.board_.count(contender.index_, timestamp_ns);
    return 0;
  }

  BusPtr try_connect() const {
    sd_bus* made = nullptr;
    checked(sd_bus_new(&made));
    BusPtr bus(made, &sd_bus_close_unref);
    checked(sd_bus_set_address(made, address_.c_str()));
    checked(sd_bus_set_bus_client(made, 1));
    // Otherwise the server would ask the daemon for the caller's credentials at each write.
    checked(sd_bus_set_trusted(made, 1));
    if (sd_bus_start(made) < 0) bus.reset();
    return bus;
  }

  int try_get() {
    double speed = 0;
    return sd_bus_get_property_trivial(client_.get(), kBusName, kBusPath, kBusName, "Speed", nullptr, 'd',
                                       &speed);
  }

  void serve() const {
    static const sd_bus_vtable table[] = {
        SD_BUS_VTABLE_START(0), SD_BUS_PROPERTY("Speed", "d", nullptr, offsetof(Values, speed), 0),
        SD_BUS_WRITABLE_PROPERTY("Fan", "i", nullptr, nullptr, offsetof(Values, fan), 0), SD_BUS_VTABLE_END};
    Values values;
    const BusPtr bus = try_connect();
    checked(sd_bus_add_object_vtable(bus.get(), nullptr, kBusPath, kBusName, table, &values));
    checked(sd_bus_request_name(bus.get(), kBusName, 0));
    serve_bus(bus.get());
  }

  Board& board_;
  Scratch scratch_;
  std::string address_ = "unix:path=" + scratch_ / "bus";
  std::optional<Process> daemon_;
  std::optional<Process> server_;
  BusPtr client_{nullptr, &sd_bus_close_unref};
  std::size_t index_ = 0;
  int sets_ = 0;
};

}  // namespace

std::unique_ptr<Contender> make_dbus_contender(Board& board) {
  return std::make_unique<DbusContender>(board);
}

}  // namespace carhost::bench
