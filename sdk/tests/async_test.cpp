#include <carhost/async.hpp>
#include <carhost/testing/support.hpp>

using namespace carhost;

namespace {

Async<int> doubled(Async<int> input, Handle /*held*/ = {}) { co_return 2 * CO_TRY(std::move(input)); }

Async<int> with_fallback(Async<int> input) { co_return CO_AWAIT(std::move(input)).value_or(-1); }

Async<void> throwing() {
  CO_TRY(Status());
  throw std::runtime_error("boom");
}

struct Aggregate {
  std::string text;
  std::shared_ptr<int> counted;
};

Async<std::size_t> length_after(const Aggregate& aggregate, Async<int> gate) {
  return [](std::size_t length, Async<int> waited) -> Async<std::size_t> {
    CO_TRY(std::move(waited));
    co_return length;
  }(aggregate.text.size(), std::move(gate));
}

Async<std::size_t> passes_a_temporary(std::shared_ptr<int> counted, Async<int> gate) {
  co_return CO_TRY(length_after({.text = std::string(100, 'x'), .counted = counted}, std::move(gate)));
}

Async<void> drops_itself(std::optional<Async<void>>* self, Async<int> first, Async<int> second, int* steps) {
  CO_TRY(std::move(first));
  self->reset();
  ++*steps;
  CO_TRY(std::move(second));
  ++*steps;
  co_return {};
}

Async<void> in_turn(Turns* turns, Async<int> work, std::vector<int>* order) {
  const Handle turn = CO_TRY(turns->take());
  order->push_back(CO_TRY(std::move(work)));
  co_return {};
}

}  // namespace

TEST_CASE("a coroutine goes on when its result comes") {
  const Promise<int> promise;
  Async<int> result = doubled(doubled(promise.async()));
  CHECK_FALSE(result.ready());
  promise.resolve(5);
  REQUIRE(result.ready());
  CHECK(*result.take() == 20);
  CHECK(*doubled(4).take() == 8);
}

TEST_CASE("CO_TRY passes an error on, and CO_AWAIT hands it over") {
  const Promise<int> promise;
  Async<int> result = doubled(doubled(promise.async()));
  promise.resolve(Error{Code::TIMED_OUT, "late", 7});
  CHECK(result.take().error() == Error{Code::TIMED_OUT, "late", 7});
  CHECK(doubled(unavailable("now")).take().code() == Code::UNAVAILABLE);
  CHECK(*with_fallback(unavailable("now")).take() == -1);
}

TEST_CASE("an exception in a coroutine becomes its error") {
  CHECK(throwing().take().error().message == "exception: boom");
}

TEST_CASE("dropping a result cancels the whole chain") {
  int released = 0;
  const Promise<int> promise;
  std::optional result =
      doubled(doubled(promise.async(Handle([&] { ++released; }))), Handle([&] { released += 10; }));
  CHECK(released == 0);
  result.reset();
  CHECK(released == 11);
  CHECK_FALSE(promise.wanted());
}

TEST_CASE("an aggregate temporary in an awaited call is destroyed once") {
  const auto counted = std::make_shared<int>();
  const Promise<int> gate;
  Async<std::size_t> result = passes_a_temporary(counted, gate.async());
  gate.resolve(0);
  CHECK(*result.take() == 100);
  CHECK(counted.use_count() == 1);
}

TEST_CASE("a coroutine that is dropped while it runs ends at its next wait") {
  const Promise<int> first;
  const Promise<int> second;
  int steps = 0;
  std::optional<Async<void>> self;
  self = drops_itself(&self, first.async(), second.async(), &steps);
  first.resolve(0);
  CHECK_FALSE(second.wanted());
  second.resolve(0);
  CHECK(steps == 1);
}

TEST_CASE("turns go in order, and skip those who left") {
  Turns turns;
  std::vector<int> order;
  const Promise<int> slow;
  const Async<void> first = in_turn(&turns, slow.async(), &order);
  std::optional second = in_turn(&turns, 2, &order);
  const Async<void> third = in_turn(&turns, 3, &order);
  second.reset();
  CHECK(order.empty());
  slow.resolve(1);
  CHECK(order == std::vector{1, 3});
}

TEST_CASE("a handle may be dropped from its own callback") {
  const Promise<int> promise;
  const auto text = std::make_shared<std::string>("still here");
  std::string seen;
  Handle handle;
  handle = promise.async().then([&, text](const Result<int>&) {
    handle.reset();
    seen = *text;
  });
  promise.resolve(1);
  CHECK(seen == "still here");
  CHECK(text.use_count() == 1);
}
