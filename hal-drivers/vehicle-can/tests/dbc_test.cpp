#include "can/dbc.hpp"

#include "tests/support.hpp"

#include <carhost/file.hpp>

#include <random>

namespace carhost::can {
namespace {
using Decoded = std::map<std::string, double>;

Decoded decoded(const Database& database, const Frame& frame) {
  Decoded values;
  const Layout* layout = database.layout_of(frame);
  REQUIRE(layout != nullptr);
  layout->decode(
      frame, [&](const Signal& signal, std::uint64_t bits) { values[signal.name] = signal.physical(bits); });
  return values;
}

void check_same(const Decoded& actual, const Decoded& expected) {
  REQUIRE(actual.size() == expected.size());
  for (const auto& entry : expected) {
    INFO(entry.first);
    CHECK(actual.at(entry.first) == Approx(entry.second).epsilon(1e-9));
  }
}

std::string between(const std::string& line, std::string_view before, char after) {
  const std::size_t begin = line.find(before) + before.size();
  return line.substr(begin, line.find(after, begin) - begin);
}

TEST_CASE("every expected frame of the real DBC files decodes to its values, and survives encoding") {
  const auto folder = testing::test_data("can/dbc");
  if (!folder) return;
  int frames = 0;
  for (const std::string name :
       {"floating_point", "gm_global_a_lowspeed", "hyundai_2015_ccan", "issue_184_extended_mux_cascaded",
        "j1939", "long_names", "mazda_2017", "multiplex_2", "signed", "tesla_can", "toyota_prius_2010_pt",
        "toyota_radar_dsu_tssp", "vw_mqb"}) {
    const Database database = load_dbc(cat(*folder, '/', name, ".dbc")).value();
    for (const std::string& line :
         split(read_text_file(cat(*folder, '/', name, ".expected.jsonl")).value(), '\n')) {
      INFO(name << ": " << line);
      const Frame frame = frame_of(between(line, R"("frame":")", '"'));
      Decoded expected;
      for (const std::string& member : split(between(line, R"("signals":{)", '}'), ',')) {
        expected[between(member, "\"", '"')] = parse_number(member.substr(member.find(':') + 1)).value();
      }
      check_same(decoded(database, frame), expected);
      const Layout& layout = *database.layout_of(frame);
      CHECK(layout.name == between(line, R"("message":")", '"'));

      Frame encoded = layout.blank_frame();
      for (const Signal& signal : layout.signals) {
        if (expected.contains(signal.name))
          signal.field.write(encoded, signal.bits_for(expected[signal.name]).value());
      }
      check_same(decoded(database, encoded), expected);
      ++frames;
    }
  }
  CHECK(frames == 506);
}

TEST_CASE("a DBC in Windows-1252 keeps its text") {
  const auto path = testing::test_data("can/dbc/cp1252.dbc");
  if (!path) return;
  const Database database = load_dbc(*path).value();
  CHECK(database.warnings.empty());
  CHECK_THAT(database.node_comments.at("Node1"),
             Catch::Contains("[\\]^") && Catch::Contains("€") && Catch::EndsWith("ýþÿ"));
}

TEST_CASE("a bit field reads back what was written, and touches no other bit") {
  std::mt19937_64 random(5);
  for (int round = 0; round < 3000; ++round) {
    const auto field =
        BitField::make(static_cast<int>(random() % 512), static_cast<int>(1 + random() % 64), round % 2 == 0);
    if (!field) continue;
    Frame frame;
    for (std::uint8_t& byte : frame.data) byte = static_cast<std::uint8_t>(random());
    const Frame before = frame;
    const std::uint64_t bits = random() & field->mask();
    field->write(frame, bits);
    REQUIRE(field->read(frame) == bits);
    field->write(frame, field->read(before));
    REQUIRE(frame.data == before.data);
  }
}

TEST_CASE("a short frame gives only the signals that are wholly there") {
  const Database database = parse_dbc(R"(BO_ 1 M: 8 X
 SG_ First : 0|8@1+ (1,0) [0|0] "" X
 SG_ Little : 8|9@1+ (1,0) [0|0] "" X
 SG_ Big : 31|9@0+ (1,0) [0|0] "" X
 SG_ Late M : 56|8@1+ (1,0) [0|0] "" X
 SG_ Early m0 : 20|4@1+ (1,0) [0|0] "" X)",
                                      "t.dbc")
                                .value();
  CHECK(decoded(database, frame_of("001#")).empty());
  CHECK(decoded(database, frame_of("001#0102")) == Decoded{{"First", 1}});
  CHECK(decoded(database, frame_of("001#01020180")) == Decoded{{"First", 1}, {"Little", 258}});
  CHECK(decoded(database, frame_of("001#0102018080")) ==
        Decoded{{"First", 1}, {"Little", 258}, {"Big", 257}});
  CHECK(database.layout_of(frame_of("00000001#01")) == nullptr);
  CHECK(database.layout_of(frame_of("001#R")) == nullptr);
}

TEST_CASE("a value that a signal cannot hold is refused, and never wraps") {
  const Database database = parse_dbc(R"(BO_ 1 M: 16 X
 SG_ Small : 0|4@1- (0.5,1) [0|0] "" X
 SG_ Huge : 64|64@1+ (1,0) [0|0] "" X)",
                                      "t.dbc")
                                .value();
  const Signal& small = database.layouts[0].signals[0];
  CHECK(small.bits_for(4.5).value() == 7);
  CHECK(small.bits_for(-3).value() == 8);
  CHECK_FALSE(small.bits_for(5));
  CHECK_FALSE(small.bits_for(-3.5));
  CHECK_FALSE(small.bits_for(std::nan("")));
  CHECK(database.layouts[0].signals[1].bits_for(0x1p64).value() == UINT64_MAX);
  CHECK(to_text(database.layouts[0].blank_frame()).starts_with("001##1"));
}

TEST_CASE("each fault of a DBC is a warning with its line, and the rest loads") {
  const Database database = parse_dbc(R"(CM_ "no semicolon"
BO_ 2048 NO_FLAG: 2 X
 SG_ 0_DIGIT : 0|8@1+ (1,0) [0|0] "" X
 SG_ Overlap : 7|2@1+ (1,0) [0|0] "" X
 SG_ Broken : 9|x@1+ (1,0) [0|0] "" X
 SG_ Orphan m1 : 12|1@1+ (1,0) [0|0] "" X
 S_ Typo : 13|1@1+ (1,0) [0|0] "" X
 SG_ Good : 14|2@1+ (1,0) [0|0] "" X
CM_ SG_ 2048 Overlap "a lost quote;
VAL_ 2048 Missing 0 "a";
VAL_ 77 Good 0 "a";
VAL_ 2048 Good 2 "two";
CM_ SG_ 2048 Good "two lines, with \"quotes\" and
BO_ in them";)",
                                      "t.dbc")
                                .value();
  CHECK(database.warnings ==
        std::vector<std::string>{
            "t.dbc:1: CM_ lacks its semicolon",
            "t.dbc:2: NO_FLAG: 0x800 lacks the flag of a 29-bit id, and is taken as one",
            "t.dbc:3: 0_DIGIT: the name starts with a digit",
            "t.dbc:4: Overlap: it overlaps 0_DIGIT (line 3)", "t.dbc:5: Broken: expected a length, not 'x'",
            "t.dbc:6: Orphan: it is multiplexed, but NO_FLAG has 0 multiplexers",
            "t.dbc:7: 'S_' starts no statement, and is skipped", "t.dbc:9: a text has no closing quote",
            "t.dbc:9: CM_ lacks its semicolon", "t.dbc:10: VAL_ is skipped: NO_FLAG has no signal 'Missing'",
            "t.dbc:11: VAL_ is skipped: no message has the id 77"});
  CHECK(decoded(database, frame_of("00000800#8181")) ==
        Decoded{{"0_DIGIT", 129}, {"Overlap", 3}, {"Good", 2}});
  const Signal& good = *database.find_signal("Good")->signal;
  CHECK(good.labels.at(2) == "two");
  CHECK(good.comment == "two lines, with \"quotes\" and\nBO_ in them");
  CHECK_THAT(parse_dbc("time,id\n1,2\n", "t.csv").error().message, Catch::Contains("t.csv: not a DBC file"));
}

TEST_CASE("multiplexers in a circle make their signals unreadable") {
  const Database database = parse_dbc(R"(BO_ 1 M: 2 X
 SG_ A m0M : 0|8@1+ (1,0) [0|0] "" X
 SG_ B m0M : 8|8@1+ (1,0) [0|0] "" X
SG_MUL_VAL_ 1 A B 0-0;
SG_MUL_VAL_ 1 B A 0-0;)",
                                      "t.dbc")
                                .value();
  CHECK_THAT(database.warnings.at(0), Catch::Contains("circle"));
  CHECK(decoded(database, frame_of("001#0000")).empty());
}

TEST_CASE("a damaged DBC never gives a signal outside its frame") {
  std::mt19937 random(7);
  constexpr std::string_view kJunk = "\"\\;:|@mM-9 \n";
  for (int round = 0; round < 150; ++round) {
    std::string text(kTestDbc);
    for (int edit = 0; edit < 12; ++edit) text[random() % text.size()] = kJunk[random() % kJunk.size()];
    const Database database = parse_dbc(text, "t.dbc").value();
    for (const Layout& layout : database.layouts) {
      const Frame frame = layout.blank_frame(1);
      layout.decode(frame, [&](const Signal& signal, std::uint64_t) {
        REQUIRE(signal.field.end_byte() <= frame.size);
      });
    }
  }
}
}  // namespace
}  // namespace carhost::can
