// Reads, sets and events. In each round the contenders take turns, so that all meet the same machine.
#include "contender.hpp"
#include "figures.hpp"
#include "host_process.hpp"

#include <csignal>
#include <list>

namespace carhost::bench {
namespace {

constexpr Duration kWarmUp = 30ms;

template <class Step>
void time_each(Duration slice, Samples& times_us, Step step) {
  constexpr int kMostSamples = 20000;
  const Duration end = now() + slice;
  for (int count = 0; count < kMostSamples; ++count) {
    const Duration start = now();
    step();
    const Duration done = now();
    times_us.add(as_us(done - start));
    if (done > end) return;
  }
}

/// Reading the clock costs as much as the fastest steps, so it is read once in a batch.
template <class Step>
double steps_per_second(Duration slice, Step step) {
  constexpr int kBatch = 64;
  const Duration start = now();
  double steps = 0;
  for (; now() < start + slice; steps += kBatch) {
    for (int i = 0; i < kBatch; ++i) step();
  }
  return steps / as_seconds(now() - start);
}

/// Consumers in their own processes, and a producer. Those beyond `live` are stopped with SIGSTOP.
class Audience : Pinned {
 public:
  Audience(Board& board, Contender& contender, Play play, std::size_t live, std::size_t stopped = 0)
      : board_(board) {
    board.reset(live, play == Play::PACED);
    for (std::size_t i = 0; i < live + stopped; ++i) {
      const Process& consumer = consumers_.emplace_back([&] { contender.consume(i); });
      await("a subscription", [&] { return board.consumers[i].is_ready.load(); });
      if (i >= live) consumer.signal(SIGSTOP);
    }
    producer_ = contender.produce(play);
    await("the first events", [&] { return delivered() > 0; });
    pause_for(kWarmUp);
  }
  ~Audience() {
    board_.is_over = true;
    consumers_.clear();
  }

  double delivered() const {
    std::uint64_t sum = 0;
    for (std::size_t i = 0; i < board_.live_consumers; ++i) sum += board_.consumers[i].delivered;
    return static_cast<double>(sum);
  }

  double delivered_per_second(Duration slice) const {
    const Duration start = now();
    const double before = delivered();
    pause_for(slice);
    return (delivered() - before) / as_seconds(now() - start);
  }

  /// Lets the stopped consumer go on, and gives the share of the events that it got or was told it had lost.
  double resume_last() const {
    board_.is_over = true;
    consumers_.back().signal(SIGCONT);
    const auto accounted = [&](std::size_t i) {
      return board_.consumers[i].delivered + board_.consumers[i].lost;
    };
    const std::size_t last = consumers_.size() - 1;
    for (const Duration limit = now() + 1s; accounted(last) != accounted(0) && now() < limit;) pause_for(5ms);
    return static_cast<double>(accounted(last)) / static_cast<double>(accounted(0));
  }

 private:
  Board& board_;
  Handle producer_;
  std::list<Process> consumers_;
};

void measure_latency(Board& board, Contender& contender, Duration slice, Samples& times_us) {
  const Audience audience(board, contender, Play::PACED, 1);
  const std::size_t first = board.time_count;
  pause_for(slice);
  for (std::size_t i = first; i < board.time_count; ++i) times_us.add(as_us(Duration(board.times_ns[i])));
}

void measure_stopped_subscriber(Board& board, Contender& contender, const HostProcess& host, Duration slice,
                                Figures& figures) {
  const double alone = Audience(board, contender, Play::FLOOD, 7).delivered_per_second(slice);
  const double before = pss_mb(host.pid());
  const Audience audience(board, contender, Play::FLOOD, 7, 1);
  figures["stopped_subscriber.rate_of_the_others"].add(audience.delivered_per_second(slice) / alone);
  figures["stopped_subscriber.host_growth_mb"].add(pss_mb(host.pid()) - before);
  figures["stopped_subscriber.share_accounted_for"].add(audience.resume_last());
  figures["stopped_subscriber.events_told_lost"].add(static_cast<double>(board.consumers[7].lost));
}

/// In a host of its own, because counting slows it.
void measure_allocations(Board& board, const std::string& board_path, Duration slice, Figures& figures) {
  HostProcess host({.manifest = bench_manifest(board_path, false),
                    .environment = {"LD_PRELOAD=" CARHOST_BENCH_PARTS "/libcarhost-bench-allocations.so",
                                    "CARHOST_BENCH_BOARD=" + board_path}});
  if (board.allocations == 0) give_up("allocations are not being counted");
  const auto contender = make_carhost_contender(board, host);
  const Audience audience(board, *contender, Play::PACED, 1);
  const std::uint64_t allocations = board.allocations;
  const double events = audience.delivered();
  pause_for(slice);
  figures["allocations_per_event.carhost"].add(static_cast<double>(board.allocations - allocations) /
                                               (audience.delivered() - events));
}

}  // namespace

void play_events(Board& board, Play play, const Callback<void(std::int64_t)>& emit) {
  std::uint64_t sent = 0;
  for (Duration due = now(); !board.is_over; ++sent) {
    if (play == Play::PACED) pause_for((due += kPace) - now());
    while (play == Play::FLOOD && board.room(sent) == 0 && !board.is_over) pause_for(Board::kWindowPause);
    emit(now().count());
  }
}

void measure_traffic(const Effort& effort, Figures& figures) {
  const Scratch scratch;
  Board& board = *Board::map(scratch / "board").value();
  HostProcess plain({bench_manifest(scratch / "board", false)});
  HostProcess isolating({bench_manifest(scratch / "board", true)});
  const std::pair<std::string, std::unique_ptr<Contender>> contenders[] = {
      {"socket", make_socket_contender(board, false)},
      {"carhost", make_carhost_contender(board, plain)},
      {"isolated", make_carhost_contender(board, isolating)},
      {"dbus", make_dbus_contender(board)}};
  const auto for_each = [&](const std::string& figure, bool with_socket, const auto& measure) {
    for (const auto& entry : contenders) {
      if (with_socket || entry.first != "socket")
        measure(*entry.second, figures[cat(figure, '.', entry.first)]);
    }
  };

  const auto polled_socket = make_socket_contender(board, true);

  const Duration slice = effort.slice;
  for (int round = 0; round < effort.rounds; ++round) {
    for_each("gets_per_s", false, [&](Contender& each, Samples& rates) {
      rates.add(steps_per_second(slice / 4, [&] { each.get(); }));
    });
    for_each("get_us", false,
             [&](Contender& each, Samples& times) { time_each(slice / 8, times, [&] { each.get(); }); });
    // Short turns, because a round trip's time depends most on where the scheduler has put the two processes.
    for (int turn = 0; turn < 5; ++turn) {
      time_each(slice / 10, figures["set_us.polled_socket"], [&] { polled_socket->set(); });
      for_each("set_us", true,
               [&](Contender& each, Samples& times) { time_each(slice / 10, times, [&] { each.set(); }); });
    }
    for (const std::size_t count : {1U, 8U}) {
      for_each(cat("events_", count, "_per_s"), false, [&](Contender& each, Samples& rates) {
        rates.add(Audience(board, each, Play::FLOOD, count).delivered_per_second(slice));
      });
    }
    for_each("latency_us", true,
             [&](Contender& each, Samples& times) { measure_latency(board, each, slice, times); });
    measure_stopped_subscriber(board, *contenders[1].second, plain, slice, figures);
  }
  measure_allocations(board, scratch / "board", slice, figures);
}

}  // namespace carhost::bench
