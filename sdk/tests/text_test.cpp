#include <carhost/caller.hpp>
#include <carhost/file.hpp>
#include <carhost/json.hpp>
#include <carhost/testing/support.hpp>

using namespace carhost;
using namespace std::string_literals;

TEST_CASE("numbers are parsed whole or not at all") {
  CHECK(parse_integer("-0x10") == -16);
  CHECK(parse_integer("-9223372036854775808") == INT64_MIN);
  for (const char* bad : {"", "1 ", "1x", "0x", "--1", "9223372036854775808"})
    CHECK_FALSE(parse_integer(bad));
  CHECK(parse_number("-2.5e1") == -25.0);
  for (const char* bad : {"", " 1", "1,5", "nan", "inf", "1e999"}) CHECK_FALSE(parse_number(bad));
  CHECK(cat(0.1F, ' ', 0.1, ' ', Code::TIMED_OUT, ' ', static_cast<Code>(99)) == "0.1 0.1 TIMED_OUT 99");
}

TEST_CASE("a suggestion is made only if something is close") {
  const std::vector<std::string> words = {"allowed", "disabled", "car_evs_service"};
  CHECK(did_you_mean("alowed", words) == "; did you mean 'allowed'?");
  CHECK(did_you_mean("evs", words) == "; did you mean 'car_evs_service'?");
  CHECK(did_you_mean("zebra", words).empty());
}

TEST_CASE("text is read in any ordinary encoding") {
  const std::string wanted = "a=\xC3\xA9\nb\n";
  CHECK(*decode_text("\xEF\xBB\xBF"
                     "a=\xC3\xA9\r\nb\r") == wanted);
  CHECK(*decode_text("a=\xE9\nb\n") == wanted);
  CHECK(*decode_text("\xFF\xFE"
                     "a\0=\0\xE9\0\r\0\n\0b\0\n\0"s) == wanted);
  CHECK(*decode_text("\0a\0=\0\xE9\0\n\0b\0\n"s) == wanted);
  CHECK(*decode_text("\xFF\xFE\0\0"
                     "a\0\0\0"s) == "a");
  CHECK(decode_text("one\ntw\0o"s).error().message == "line 2 holds a zero byte: this is not text");
  CHECK(decode_text("\xC3\xA9\n\xE9").error().message == "line 2 is not valid UTF-8 text");
}

TEST_CASE("a file's errors name it") {
  const testing::TempDir folder;
  CHECK(read_file(folder / "none").code() == Code::NOT_FOUND);
  CHECK(read_file(folder.path()).error().message == folder.path() + ": not a regular file");
  CHECK(*read_file(folder.write("four", "1234"), 4) == "1234");
  CHECK(read_file(folder / "four", 3).error().message == folder / "four: larger than the limit of 3 bytes");
}

TEST_CASE("permission rules") {
  CHECK(permits("A B", "B"));
  CHECK_FALSE(permits("AB", "A"));
  CHECK(permits("B", "A | B"));
  CHECK_FALSE(permits("B", "A & B"));
  CHECK(permits("C", "A & B | C"));
  CHECK(permits("*", "A & B"));
  CHECK_FALSE(permits("*", ""));
  CHECK_FALSE(permits("", "A"));
}

TEST_CASE("JSON is valid whatever it is given") {
  const Json json = Json::object({{"text", "a\"\\\n\x01\xC3\xA9\xFF"},
                                  {"none", std::optional<int>()},
                                  {"list", std::vector{1.5, 1e308 * 10}},
                                  {"code", Code::OK}});
  CHECK(
      to_text(json) ==
      "{\"text\":\"a\\\"\\\\\\n\\u0001\xC3\xA9\\uFFFD\",\"none\":null,\"list\":[1.5,null],\"code\":\"OK\"}");
}
