#include <carhost/c/plugin.h>
#include <carhost/interfaces/probe.h>
#include <carhost/abi_cast.hpp>
#include <carhost/interfaces/probe.hpp>
#include <carhost/testing/support.hpp>

#include <unistd.h>

#include <random>

namespace carhost::probe {
namespace {

struct CBuilder : Pinned {
  ~CBuilder() { carhost_builder_free(&builder); }
  carhost_builder builder{};
};

Everything sample_for_c() {
  return {.flag = false,
          .tiny = 200,
          .small = 0,
          .number = -7,
          .big = 1ULL << 63,
          .real = 2.5F,
          .colour = Colour::RED,
          .maybe = 0,
          .text = "four",
          .bytes = {1, 2, 3},
          .longs = {-1, 1LL << 40},
          .flags = {true, false},
          .words = {"", "two"},
          .part = {"inner", 0},
          .spare = Part{"spare"},
          .parts = {{"a"}, {"b", 3}}};
}

Part part_through_c(carhost_probe_Part_view part) {
  return {std::string(cabi::view(carhost_probe_Part_get_name(part))), carhost_probe_Part_get_weight(part)};
}

Everything read_through_c(const carhost_message& message) {
  const carhost_probe_Everything_view view = carhost_probe_Everything_read(&message);
  Everything read{.flag = carhost_probe_Everything_get_flag(view),
                  .tiny = carhost_probe_Everything_get_tiny(view),
                  .small = carhost_probe_Everything_get_small(view),
                  .number = carhost_probe_Everything_get_number(view),
                  .big = carhost_probe_Everything_get_big(view),
                  .real = carhost_probe_Everything_get_real(view),
                  .colour = static_cast<Colour>(carhost_probe_Everything_get_colour(view)),
                  .text = std::string(cabi::view(carhost_probe_Everything_get_text(view))),
                  .part = part_through_c(carhost_probe_Everything_get_part(view))};
  if (carhost_probe_Everything_has_maybe(view)) read.maybe = carhost_probe_Everything_get_maybe(view);
  if (carhost_probe_Everything_has_spare(view))
    read.spare = part_through_c(carhost_probe_Everything_get_spare(view));
  const auto fill = [view](auto& items, auto count, auto get, auto convert) {
    for (std::size_t i = 0; i < count(view); ++i) items.emplace_back(convert(get(view, i)));
  };
  const auto same = [](auto item) { return item; };
  fill(read.bytes, carhost_probe_Everything_count_bytes, carhost_probe_Everything_get_bytes, same);
  fill(read.longs, carhost_probe_Everything_count_longs, carhost_probe_Everything_get_longs, same);
  fill(read.flags, carhost_probe_Everything_count_flags, carhost_probe_Everything_get_flags, same);
  fill(read.words, carhost_probe_Everything_count_words, carhost_probe_Everything_get_words, cabi::view);
  fill(read.parts, carhost_probe_Everything_count_parts, carhost_probe_Everything_get_parts, part_through_c);
  return read;
}

}  // namespace

TEST_CASE("C reads what C++ wrote, and the defaults of what is absent") {
  const std::string bytes = to_bytes(sample_for_c());
  CHECK(read_through_c({bytes.data(), bytes.size()}) == sample_for_c());
  CHECK(read_through_c({}) == Everything{});
  const carhost_message message{bytes.data(), bytes.size()};
  CHECK(carhost_probe_Everything_get_longs(carhost_probe_Everything_read(&message), 2) == 0);
  CHECK(carhost_probe_Everything_get_file(carhost_probe_Everything_read(&message)) == -1);
}

TEST_CASE_METHOD(CBuilder, "C++ reads what C wrote") {
  carhost_probe_Everything value = carhost_probe_Everything_defaults();
  const auto through_cpp = [&] {
    return decode<Everything>(cabi::message(carhost_probe_Everything_encode(&builder, &value))).value();
  };
  CHECK(through_cpp() == Everything{});

  const std::uint8_t bytes[] = {1, 2, 3};
  const std::int64_t longs[] = {-1, 1LL << 40};
  const bool flags[] = {true, false};
  const carhost_text words[] = {{}, carhost_text_of("two")};
  const carhost_probe_Part spare = {carhost_text_of("spare"), 1.5};
  const carhost_probe_Part parts[] = {{carhost_text_of("a"), 1.5}, {carhost_text_of("b"), 3}};
  value = {.tiny = 200,
           .number = -7,
           .big = 1ULL << 63,
           .real = 2.5F,
           .colour = carhost_probe_Colour_RED,
           .maybe = {true, 0},
           .text = carhost_text_of("four"),
           .bytes = {bytes, 3},
           .longs = {longs, 2},
           .flags = {flags, 2},
           .words = {words, 2},
           .part = {carhost_text_of("inner")},
           .spare = &spare,
           .parts = {parts, 2}};
  CHECK(through_cpp() == sample_for_c());

  value.file = {true, STDERR_FILENO};
  CHECK(through_cpp().file);
  CHECK(carhost_probe_Everything_get_file(carhost_probe_Everything_read(&builder.message)) == STDERR_FILENO);
}

TEST_CASE_METHOD(CBuilder, "a message that is too large fails, and the builder goes on") {
  const std::string huge(CARHOST_MAX_MESSAGE_SIZE, 'x');
  carhost_probe_Part part = {cabi::text(huge)};
  CHECK(carhost_probe_Part_encode(&builder, &part) == nullptr);
  part.name.size = 3;
  CHECK(decode<Part>(cabi::message(carhost_probe_Part_encode(&builder, &part)))->name == "xxx");
}

TEST_CASE("C stays within a damaged message, and agrees with C++ where that accepts it") {
  const std::string whole = to_bytes(sample_for_c());
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    std::vector<char> bytes(whole.begin(), whole.end() - (round % 2) * static_cast<int>(random() % 100));
    bytes[random() % bytes.size()] = static_cast<char>(random());
    const Everything in_c = read_through_c({bytes.data(), bytes.size()});
    const auto in_cpp = from_bytes<Everything>({bytes.data(), bytes.size()});
    if (in_cpp) REQUIRE((in_c.words == in_cpp->words && in_c.longs == in_cpp->longs));
  }
}

}  // namespace carhost::probe
