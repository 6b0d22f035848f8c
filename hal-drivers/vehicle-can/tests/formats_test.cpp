#include "can/checksum.hpp"
#include "can/isotp.hpp"
#include "can/slcan.hpp"
#include "tests/support.hpp"

#include <fcntl.h>

#include <random>

namespace carhost::can {
namespace {
LogReader::Piece read_whole_log(const std::string& path) {
  LogReader reader(Fd(::open(path.c_str(), O_RDONLY | O_CLOEXEC)), "log");
  LogReader::Piece all;
  while (!all.last) {
    const LogReader::Piece piece = reader.read().value();
    all.frames.insert(all.frames.end(), piece.frames.begin(), piece.frames.end());
    all.problems.insert(all.problems.end(), piece.problems.begin(), piece.problems.end());
    all.last = piece.last;
  }
  return all;
}

TEST_CASE("candump's notations are all read") {
  const auto [line, frame] = GENERATE(table<std::string, std::string>({
      {"(1.5) can0 123#DEAD", "123#DEAD"},
      {"(1.5) can0 123#dead R", "123#DEAD"},
      {"123#DE.AD", "123#DEAD"},
      {"vcan0 00000123#", "00000123#"},
      {"123#R4", "123#R"},
      {"123#1122334455667788_E", "123#1122334455667788"},
      {"123##3112233445566778899AABBCC", "123##1112233445566778899AABBCC"},
      {"20000040#0000000000000000", "20000040#0000000000000000"},
      {"  can0  123   [2]  DE AD   '..'", "123#DEAD"},
      {" (2024-01-02 03:04:05.6)  can0  RX - -  123  [02]  DE AD", "123##0DEAD"},
      {"can0  123   [4]  remote request", "123#R"},
  }));
  CHECK(to_text(parse_log_line(line).value().frame) == frame);
}

TEST_CASE("a line that is not a frame is refused") {
  const std::string line = GENERATE("hello", "800#00", "12#00", "123#0", "123#GG", "123#112233445566778899",
                                    "123##", "(x) c 123#00", "(1.0 c 123#00", "c 123 [3] 00", "c 123 [] 00",
                                    "FFFFFFFF#00", "(99999999999999) c 123#", "20000040#R");
  CHECK_FALSE(parse_log_line(line));
}

TEST_CASE("a log keeps its frames and line numbers in any encoding and with any line ends") {
  const std::string plain = "(0.000001) a 001#01\n\nnonsense\n(1953.6171) b 002#02";
  const std::string line_end = GENERATE("\n", "\r\n", "\r");
  const int encoding = GENERATE(0, 1, 2);
  std::string text = std::array{"", "\xEF\xBB\xBF", "\xFF\xFE"}[encoding];
  for (const char each : plain) {
    for (const char c : each == '\n' ? line_end : std::string(1, each))
      text += encoding == 2 ? std::string{c, '\0'} : std::string{c};
  }
  const testing::TempDir folder;
  const LogReader::Piece log = read_whole_log(folder.write("a.log", text));
  REQUIRE(log.frames.size() == 2);
  CHECK(log.frames[0].time == 1us);
  CHECK(log.frames[1].time == 1953617100us);
  CHECK(log.frames[1].channel == "b");
  REQUIRE(log.problems.size() == 1);
  CHECK_THAT(log.problems[0], Catch::StartsWith("log:3: "));
}

TEST_CASE("slcan frames are spelled as adapters do") {
  CHECK(slcan::encode(frame_of("123#DEAD")) == "t1232DEAD\r");
  CHECK(slcan::encode(frame_of("18DB33F1#")) == "T18DB33F10\r");
  CHECK(slcan::encode(frame_of("123##1112233445566778899AABBCC")) == "b1239112233445566778899AABBCC\r");
  CHECK(slcan::opening_commands(250'000, true).value() == "\rC\rS5\rL\r");
  CHECK_THAT(slcan::opening_commands(33'333, false).error().message, Catch::Contains("500000"));
}

TEST_CASE("slcan input gives the same frames however it is cut, and counts what is garbled") {
  const std::string input = "\az\rt1232DEAD\rV1013\rt12\rT000000011FF1A2B\r\nr7FF0\rt8001AA\rt" +
                            std::string(500, '1') + "\rD000000029000102030405060708090A0B\r";
  std::mt19937 random(3);
  for (int round = 0; round < 50; ++round) {
    slcan::Decoder decoder;
    std::vector<Frame> frames;
    for (std::size_t at = 0, size = 0; at < input.size(); at += size) {
      size = 1 + random() % 40;
      decoder.feed(std::string_view(input).substr(at, size), frames);
    }
    REQUIRE(join(frames, " ") == "123#DEAD 00000001#FF 7FF#R 00000002##0000102030405060708090A0B");
    REQUIRE(decoder.garbled() == 3);
  }
}

std::string with_checksum(std::string_view algorithm, int start, int length, std::string_view text,
                          std::vector<std::int64_t> data_ids = {}) {
  const Checksum checksum = Checksum::make(algorithm, *BitField::make(start, length, false),
                                           std::move(data_ids), *BitField::make(8, 4, false))
                                .value();
  Frame frame = frame_of(text);
  checksum.apply(frame);
  CHECK(checksum.holds(frame));
  Frame damaged = frame;
  damaged.data[2] ^= 0x10;
  CHECK_FALSE(checksum.holds(damaged));
  return hex_bytes(frame.bytes());
}

TEST_CASE("the CRCs give their catalogued check values for the digits 1 to 9") {
  CHECK(with_checksum("crc8-j1850", 72, 8, "001##031323334353637383900").ends_with("4B"));
  CHECK(with_checksum("crc8-j1850-zero", 72, 8, "001##031323334353637383900").ends_with("37"));
  CHECK(with_checksum("crc8-autosar", 0, 8, "001##000313233343536373839").starts_with("DF"));
  CHECK(with_checksum("crc16-ccitt", 32, 16, "001##03132333400003536373839") == "31323334B1293536373839");
}

TEST_CASE("the AUTOSAR profiles put their data id where the CRC of the digits 1 to 9 needs it") {
  CHECK(with_checksum("e2e-p1", 0, 8, "001#0033343536373839", {0x3231}).starts_with("37"));
  std::vector<std::int64_t> by_counter(16);
  by_counter[1] = '9';
  CHECK(with_checksum("e2e-p2", 0, 8, "001##0003132333435363738", by_counter).starts_with("DF"));
  CHECK(with_checksum("e2e-p5", 0, 16, "001##0000031323334353637", {0x3938}).starts_with("B129"));
}

TEST_CASE("the sums cover what each maker's does") {
  CHECK(with_checksum("sum8", 24, 8, "2E4#F0201000") == "F0201020");
  CHECK(with_checksum("xor8", 24, 8, "2E4#F02011FF") == "F02011C1");
  CHECK(with_checksum("sum8-id", 0, 8, "2E4#00010203") == "EC010203");
  CHECK(with_checksum("toyota", 32, 8, "2E4#8000000000") == "800000006B");
  CHECK(with_checksum("honda", 32, 4, "0E4#0000000010") == "0000000015");
  CHECK(with_checksum("honda", 32, 4, "000000E4#0000000010") == "0000000018");
  CHECK_FALSE(Checksum::make("xor8", *BitField::make(4, 8, false), {}, {}));
  CHECK_FALSE(Checksum::make("e2e-p1", *BitField::make(0, 8, false), {}, {}));
}

TEST_CASE("the checksums hold on every steering frame of a real car") {
  const auto path = testing::test_data("can/logs/hyundai-kona-2019-ccan-power-cycle.log");
  if (!path) return;
  const std::map<FrameId, Checksum> checksums = {
      {0x2B0, *Checksum::make("xor4", *BitField::make(36, 4, false), {}, {})},
      {0x251, *Checksum::make("sum8", *BitField::make(24, 8, false), {}, {})}};
  const LogReader::Piece log = read_whole_log(*path);
  CHECK(log.frames.size() == 12026);
  int holding = 0;
  for (const LoggedFrame& logged : log.frames) {
    if (checksums.contains(logged.frame.id) && checksums.at(logged.frame.id).holds(logged.frame)) ++holding;
  }
  CHECK(holding == 863 + 863);
}

TEST_CASE("ISO-TP puts a long message together, through the wrap of its numbers") {
  using Step = isotp::Receiver::Step;
  isotp::Receiver receiver;
  CHECK(receiver.feed(frame_of("7E8#2100000000000000")) == Step::IGNORED);
  CHECK(receiver.feed(frame_of("7E8#1007000000000000")) == Step::IGNORED);
  CHECK(receiver.feed(frame_of("7E8#0541")) == Step::IGNORED);
  REQUIRE(receiver.feed(frame_of("7E8#1078AAAAAAAAAAAA")) == Step::BEGUN);
  Frame next = frame_of("7E8#20BBBBBBBBBBBBBB");
  for (int number = 1; number <= 16; ++number) {
    next.data[0] = 0x20 | number % 16;
    REQUIRE(receiver.feed(next) == Step::CONTINUED);
  }
  REQUIRE(receiver.feed(frame_of("7E8#21CCDD5555555555")) == Step::COMPLETE);
  CHECK(receiver.payload().size() == 120);
  CHECK(receiver.payload().back() == 0xDD);

  REQUIRE(receiver.feed(frame_of("7E8#1014AAAAAAAAAAAA")) == Step::BEGUN);
  CHECK(receiver.feed(frame_of("7E8#22BBBBBBBBBBBBBB")) == Step::BROKEN);
  CHECK_FALSE(receiver.in_progress());
}
}  // namespace
}  // namespace carhost::can
