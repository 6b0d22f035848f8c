#pragma once

#include "can/isotp.hpp"

#include <carhost/context.hpp>

#include <set>

namespace carhost::can::obd {

using Payload = std::vector<std::uint8_t>;
/// By the id on which each ECU answers: what follows the echo of the request, or why the ECU refused.
using Answers = std::map<FrameId, Result<Payload>>;

/// Asks all emission-related ECUs at once, as ISO 15765-4 lays down, one question at a time.
class Tester : Pinned {
 public:
  struct Options {
    bool extended_ids = false;
    /// For an answer to begin, and between its frames.
    Duration timeout{};
  };

  Tester(Context& context, Options options, Callback<Status(const Frame&)> send)
      : context_(context), options_(options), send_(std::move(send)) {}

  static std::vector<FrameId> answer_ids(bool extended_ids);

  /// Ends when all of `awaited` have answered or, if it is empty, when the time is over. An ECU that stays
  /// silent is not among the answers. Fails only if the request cannot be sent.
  Async<Answers> ask(Payload request, std::set<FrameId> awaited);
  void receive(const Frame& frame);

 private:
  struct Question {
    Payload request;
    std::set<FrameId> awaited;
    Duration asked{};
    std::map<FrameId, isotp::Receiver> receivers;
    /// Of the ECUs that are in the middle of an answer, or have asked for time.
    std::map<FrameId, Duration> deadlines;
    Answers answers;
    Promise<void> done;
    Handle timer;
  };

  void take_answer(FrameId ecu, const Payload& payload);
  void finish_or_wait();

  Context& context_;
  Options options_;
  Callback<Status(const Frame&)> send_;
  Turns turns_;
  Question* question_ = nullptr;
};

}  // namespace carhost::can::obd
