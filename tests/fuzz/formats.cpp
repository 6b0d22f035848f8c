// The targets that need no running plugin.
#include "can/candump.hpp"
#include "can/dbc.hpp"
#include "can/isotp.hpp"
#include "can/slcan.hpp"
#include "config/manifest.hpp"
#include "runtime/schema.hpp"
#include "target.hpp"
#include "wire/channel.hpp"

#include <carhost/file.hpp>
#include <carhost/interfaces/property.hpp>

#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>

namespace carhost::fuzz {
namespace {

std::pair<Fd, Fd> socket_pair() {
  std::array<int, 2> ends{};
  demand(::socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends.data()) == 0, "no socket pair");
  return {Fd(ends[0]), Fd(ends[1])};
}

/// As the host would take it for the `property` service, whose messages nest the deepest.
bool take_request(const wire::Frame& frame) {
  static const auto schema = runtime::Schema::parse(std::string(property::Provider::binary_schema())).value();
  Caller caller;
  const auto request = wire::parse_request(frame, caller);
  const runtime::Schema::Method* method = request ? schema->find(request->method.name) : nullptr;
  // A plugin's reader must be safe without the host's check, since apps read what plugins send.
  const auto batch = decode<property::SetBatch>(frame.message);
  if (batch)
    demand(decode<property::SetBatch>({to_bytes(*batch), {}}).ok(),
           "a message does not survive being sent on");
  return method != nullptr && runtime::verify(*method->request, frame.message);
}

bool run_wire(std::string_view input) {
  const auto [near, far] = socket_pair();
  wire::Channel channel(near);
  bool has_request = false;
  for (const std::string_view piece : {input.substr(0, input.size() / 3), input.substr(input.size() / 3)}) {
    if (::write(far.get(), piece.data(), piece.size()) < 0 || !channel.receive()) return false;
    for (wire::Frame frame; channel.next(frame);) {
      static_cast<void>(wire::check_hello(frame));
      static_cast<void>(wire::status_of(frame));
      has_request = take_request(frame) || has_request;
    }
    if (!channel.fault()) return false;
  }
  return has_request;
}

std::string wire_seed() {
  const auto [near, far] = socket_pair();
  wire::Channel channel(near);
  property::SetBatch batch;
  batch.requests.emplace_back().value = {.property = 1, .int32s = {1, 2}, .floats = {0.5F}, .text = "text"};
  const std::string bytes = to_bytes(batch);
  std::string text;
  channel.send(wire::hello_frame());
  channel.send(wire::request_frame(1, {CARHOST_CALL, {"property", 1, "set_batch"}, {bytes, {}}, 1s}, text));
  channel.send(wire::finish_frame(2, unavailable("gone"), {}));
  channel.flush().value();
  std::string sent(4096, '\0');
  sent.resize(static_cast<std::size_t>(::read(far.get(), sent.data(), sent.size())));
  return sent;
}

bool run_manifest(std::string_view input) {
  const auto text = decode_text(input);
  const auto layer = text ? runtime::parse_toml(*text, "/m.toml") : text.error();
  const auto manifest = layer ? config::make_manifest({*layer, *layer}) : layer.error();
  if (text && !manifest)
    demand(manifest.error().message.starts_with("/m.toml:"), "an error does not name its place");
  return manifest.ok();
}

bool run_dbc(std::string_view input) {
  const auto database = can::parse_dbc(input, "car.dbc");
  if (!database) return false;
  for (const can::Layout& layout : database->layouts) {
    for (const can::Signal& signal : layout.signals) {
      if (signal.unreadable) continue;
      can::Frame frame = layout.blank_frame(0xA5);
      layout.select(frame, signal);
      if (!layout.carries(frame, signal)) continue;
      const auto bits = signal.bits_for(signal.physical(signal.field.read(frame)));
      if (!bits) continue;
      signal.field.write(frame, *bits);
      demand(signal.field.read(frame) == (*bits & signal.field.mask()),
             "a signal is not read as it was written");
    }
  }
  return database->warnings.empty();
}

bool run_candump(std::string_view input) {
  const auto logged = can::parse_log_line(input);
  if (!logged) return false;
  const std::string text = to_text(logged->frame);
  const auto again = can::parse_frame(text);
  demand(again && to_text(*again) == text, "a frame is not read as it was written: " + text);
  return true;
}

bool run_slcan(std::string_view input) {
  std::vector<can::Frame> at_once;
  std::vector<can::Frame> by_letter;
  can::slcan::Decoder().feed(input, at_once);
  can::slcan::Decoder decoder;
  for (const char letter : input) decoder.feed({&letter, 1}, by_letter);
  const auto as_text = [](const can::Frame& frame) { return to_text(frame); };
  demand(std::ranges::equal(at_once, by_letter, {}, as_text, as_text),
         "the frames depend on how reads are cut");
  return !at_once.empty() && decoder.garbled() == 0;
}

/// Each frame is its length and its bytes.
bool run_isotp(std::string_view input) {
  constexpr std::size_t kLongestMessage = 4095;
  can::isotp::Receiver receiver;
  bool has_message = false;
  while (!input.empty()) {
    const std::string_view bytes =
        input.substr(1, static_cast<unsigned char>(input[0]) % (can::kMaxFdSize + 1));
    input.remove_prefix(1 + bytes.size());
    can::Frame frame{.size = static_cast<std::uint8_t>(bytes.size())};
    std::ranges::copy(bytes, frame.data.begin());
    if (receiver.feed(frame) == can::isotp::Receiver::Step::COMPLETE) {
      demand(!receiver.in_progress() && !receiver.payload().empty(), "a message is complete too early");
      has_message = true;
    }
    demand(receiver.payload().size() <= kLongestMessage, "a message grows past its limit");
  }
  return has_message;
}

constexpr const char* kManifestSeed = R"(schema = 1
development = true
required = ["property"]
log_level = "debug"
[features]
allowed = ["diagnostic"]
[hal]
vehicle = ["vehicle-sim"]
[services]
night = "oem-night"
[plugin_defaults]
start_timeout_ms = 100
[plugins.night]
isolation = "process"
network = ["unix"]
read_paths = ["../etc"]
[config.power]
list = [{a = 1.5, b = 1979-05-27}]
[[grant]]
user = 1000
permissions = ["*"]
)";

constexpr const char* kDbcSeed = R"(VERSION ""
BU_: ECU
BO_ 256 MOTION: 8 ECU
 SG_ Page M : 0|2@1+ (1,0) [0|3] "" ECU
 SG_ Speed m1 : 15|16@0- (0.01,-5) [0|250] "km/h" ECU
 SG_ Level m2 : 32|32@1- (1,0) [0|0] "" ECU
CM_ SG_ 256 Speed "Over ground";
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 1000;
BA_DEF_DEF_ "GenMsgCycleTime" 0;
BA_ "GenMsgCycleTime" BO_ 256 20;
VAL_ 256 Page 1 "One" 2 "Two";
SIG_VALTYPE_ 256 Level : 1;
SG_MUL_VAL_ 256 Speed Page 1-1;
)";

}  // namespace

std::vector<Target> format_targets() {
  return {
      {"wire", run_wire, {wire_seed()}},
      {"manifest", run_manifest, {kManifestSeed}},
      {"dbc", run_dbc, {kDbcSeed}},
      {"candump",
       run_candump,
       {"(1.500000) can0 123#DEADBEEF", "12345678#R", "123##1DEAD", "can0 123 [2] DE AD"},
       {"23660784#R", "can0 23660784 [0] remote request"}},
      {"slcan", run_slcan, {"t1232DEAD\rT123456781FF\rr1230\rd1239000102030405060708090A0B\r"}},
      {"isotp",
       run_isotp,
       {"\x08\x03\x41\x0D\x20UUUU",
        "\x08\x10\x0A"
        "abcdef\x08\x21ghijUUU"}},
  };
}

}  // namespace carhost::fuzz
