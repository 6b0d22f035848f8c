// An app for the watchdog's tests: health-app SOCKET answer|hang|stop-once|write [FOLDER]. It prints what
// happens to it. One that writes does so at each SIGUSR1.
#include <carhost/client.hpp>
#include <carhost/watchdog.hpp>

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>

namespace {

using namespace carhost;

volatile std::sig_atomic_t is_asked_to_write = 0;

void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

void be_watched(Car& car, const std::string& mode) {
  int pings = 0;
  const auto on_ping = [&] {
    say(cat("ping ", ++pings));
    while (mode == "hang") ::pause();
    if (mode == "stop-once" && pings == 1) std::raise(SIGSTOP);
    return true;
  };
  const Handle watched = watchdog::keep_alive(car, watchdog::Timeout::CRITICAL, {on_ping});
  car.run_until([] { return false; });
}

void write_when_asked(Car& car, std::string path) {
  const Fd file(::mkstemp(path.data()));
  ::unlink(path.c_str());
  std::signal(SIGUSR1, [](int) { is_asked_to_write = 1; });
  const Handle listening = watchdog::Proxy(car).watch_own_overuse(
      [](const watchdog::OveruseEvent& event) { say(cat(event.kind)); },
      {.on_open = [] { say("listening"); }});
  const std::string block(std::size_t{880} << 10, 'x');
  while (true) {
    car.run_until([] { return false; }, 20ms);
    if (is_asked_to_write == 0) continue;
    is_asked_to_write = 0;
    if (::write(file.get(), block.data(), block.size()) < 0 || ::fsync(file.get()) != 0) return;
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv, argv + argc);
  Car car(arguments.at(1));
  arguments.at(2) == "write" ? write_when_asked(car, arguments.at(3) + "/XXXXXX")
                             : be_watched(car, arguments[2]);
  return 1;
}
