#include <carhost/interfaces/probe.hpp>
#include <carhost/testing/support.hpp>

#include "runtime/schema.hpp"

#include <flatbuffers/flatbuffers.h>
#include <probe_generated.h>

#include <random>

using namespace carhost;

namespace {

probe::Everything random_message(std::mt19937& random) {
  const auto some = [&] { return random() % 4; };
  probe::Everything made{some() != 0,
                         static_cast<std::uint8_t>(random()),
                         static_cast<std::int16_t>(random()),
                         static_cast<int>(random()),
                         std::uint64_t{random()} << 32,
                         static_cast<float>(random()) / 7};
  made.colour = static_cast<probe::Colour>(static_cast<int>(some()) - 1);
  if (some() != 0) made.maybe = static_cast<int>(some());
  made.text = std::string(random() % 20, 't');
  made.bytes.assign(random() % 9, 7);
  made.longs.assign(some(), -5);
  made.flags.assign(some(), true);
  made.colours.assign(some(), probe::Colour::RED);
  made.words.assign(some(), std::string(some(), 'w'));
  made.part = {"part", static_cast<double>(some())};
  if (some() == 0) made.spare = probe::Part{};
  made.parts.assign(some(), {"each", 0.25});
  return made;
}

const runtime::Schema::Table& everything_table() {
  static const auto schema = runtime::Schema::parse(std::string(probe::Provider::binary_schema())).value();
  return *schema->find("echo")->request;
}

}  // namespace

TEST_CASE("FlatBuffers' own code reads what the codec writes, and the reverse") {
  std::mt19937 random(1);
  probe::Everything reused;
  for (int round = 0; round < 500; ++round) {
    const probe::Everything sent = random_message(random);
    const std::string bytes = to_bytes(sent);
    flatbuffers::Verifier verifier(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
    REQUIRE(verifier.VerifyBuffer<reference::Everything>(nullptr));
    REQUIRE(runtime::verify(everything_table(), {bytes}));

    const auto* root = flatbuffers::GetRoot<reference::Everything>(bytes.data());
    CHECK(root->big() == sent.big);
    const std::unique_ptr<reference::EverythingT> unpacked(root->UnPack());
    flatbuffers::FlatBufferBuilder builder;
    builder.Finish(reference::Everything::Pack(builder, unpacked.get()));
    const Message theirs{{reinterpret_cast<const char*>(builder.GetBufferPointer()), builder.GetSize()}};
    REQUIRE(runtime::verify(everything_table(), theirs));
    REQUIRE(decode_into(theirs, reused));
    REQUIRE(reused == sent);
  }
}

TEST_CASE("an empty message is a table of defaults") {
  const probe::Everything read = decode<probe::Everything>({}).value();
  CHECK(read == probe::Everything{});
  CHECK(read.flag);
  CHECK(read.small == -3);
  CHECK(read.part.weight == 1.5);
  CHECK_FALSE(read.maybe);
}

TEST_CASE("the verifier and the reader agree on damaged messages") {
  std::mt19937 random(2);
  int refused = 0;
  for (int round = 0; round < 5000; ++round) {
    std::string bytes = to_bytes(random_message(random));
    for (unsigned damage = 1 + random() % 3; damage > 0; --damage)
      bytes[random() % bytes.size()] = static_cast<char>(random());
    if (random() % 4 == 0) bytes.resize(random() % bytes.size());
    const std::vector<char> exact(bytes.begin(), bytes.end());
    const Message message{{exact.data(), exact.size()}};
    const bool is_sound = runtime::verify(everything_table(), message);
    REQUIRE(decode<probe::Everything>(message).ok() == is_sound);
    refused += is_sound ? 0 : 1;
  }
  CHECK(refused > 1000);
  CHECK(refused < 4900);
}

TEST_CASE("a small message cannot unfold into a huge one") {
  flatbuffers::FlatBufferBuilder builder;
  const auto words = builder.CreateVector(std::vector(10000, builder.CreateString(std::string(10000, 'x'))));
  reference::EverythingBuilder table(builder);
  table.add_words(words);
  builder.Finish(table.Finish());
  const Message message{{reinterpret_cast<const char*>(builder.GetBufferPointer()), builder.GetSize()}};
  CHECK(decode<probe::Everything>(message).code() == Code::INVALID_ARGUMENT);
  CHECK_FALSE(runtime::verify(everything_table(), message));
}

TEST_CASE("only the merge key's fields make the merge key") {
  CHECK(merge_key(probe::Everything{.number = 1, .big = 1}) ==
        merge_key(probe::Everything{.number = 1, .big = 2}));
  CHECK(merge_key(probe::Everything{.number = 1}) != merge_key(probe::Everything{.number = 2}));
  CHECK(merge_key(probe::Everything{}) != 0);
}

TEST_CASE("a damaged binary schema is refused or harmless") {
  std::mt19937 random(3);
  int refused = 0;
  for (int round = 0; round < 300; ++round) {
    std::string bytes(probe::Provider::binary_schema());
    bytes.resize(8 * (random() % (bytes.size() / 8)));
    refused += runtime::Schema::parse(bytes).ok() ? 0 : 1;
  }
  CHECK(refused > 290);
}
