#include "obd/tester.hpp"

#include <algorithm>

namespace carhost::can::obd {
namespace {
constexpr FrameId kAllEcus = 0x7DF;
constexpr FrameId kFirstAnswerId = 0x7E8;
constexpr FrameId kEcuCount = 8;
constexpr FrameId kAllEcusExtended = 0x18DB33F1 | kExtended;
/// The low byte is the ECU's address.
constexpr FrameId kExtendedAnswers = 0x18DAF100 | kExtended;

constexpr std::uint8_t kPositive = 0x40;
constexpr std::uint8_t kNegative = 0x7F;
constexpr std::uint8_t kAnswerPending = 0x78;
constexpr Duration kPendingTimeout = 5s;
/// An ECU can ask for time again and again.
constexpr Duration kLongestQuestion = 30s;

bool is_answer_id(FrameId id, bool extended) {
  return extended ? (id & ~0xFFU) == kExtendedAnswers
                  : id >= kFirstAnswerId && id < kFirstAnswerId + kEcuCount;
}

FrameId request_id_of(FrameId ecu) {
  return (ecu & kExtended) != 0 ? (0x18DA00F1 | kExtended | (ecu & 0xFF) << 8) : ecu - kEcuCount;
}

/// An answer that comes late belongs to an earlier request, and shows it by its echo.
bool answers_request(const Payload& request, const Payload& answer) {
  return answer.size() >= request.size() && answer[0] == (request[0] | kPositive) &&
         std::equal(request.begin() + 1, request.end(), answer.begin() + 1);
}

std::string refusal_reason(std::uint8_t code) {
  switch (code) {
    case 0x11:
    case 0x12:
    case 0x31:
      return "it does not support the request";
    case 0x21:
      return "it is busy";
    case 0x22:
      return "the conditions are not right, as while the engine runs";
    default:
      return cat("response code ", hex(code, 2));
  }
}
}  // namespace

std::vector<FrameId> Tester::answer_ids(bool extended_ids) {
  std::vector<FrameId> ids;
  for (FrameId id = extended_ids ? kExtendedAnswers : kFirstAnswerId; is_answer_id(id, extended_ids); ++id) {
    ids.push_back(id);
  }
  return ids;
}

Async<Answers> Tester::ask(Payload request, std::set<FrameId> awaited) {
  const Handle turn = CO_TRY(turns_.take());
  CO_TRY(send_(isotp::single_frame(options_.extended_ids ? kAllEcusExtended : kAllEcus, request)));
  Question question;
  question.request = std::move(request);
  question.awaited = std::move(awaited);
  question.asked = context_.now();
  question_ = &question;
  const Handle withdraw([this] { question_ = nullptr; });
  question.timer = context_.after(options_.timeout, [this] { finish_or_wait(); });
  CO_TRY(question.done.async());
  co_return std::move(question.answers);
}

void Tester::receive(const Frame& frame) {
  const FrameId ecu = frame.id;
  if (question_ == nullptr || !is_answer_id(ecu, options_.extended_ids) || question_->answers.contains(ecu))
    return;
  isotp::Receiver& receiver = question_->receivers[ecu];
  switch (receiver.feed(frame)) {
    case isotp::Receiver::Step::IGNORED:
      return;
    case isotp::Receiver::Step::BEGUN:
      if (!answers_request(question_->request, receiver.payload()) ||
          !send_(isotp::flow_control(request_id_of(ecu)))) {
        receiver = {};
        return;
      }
      [[fallthrough]];
    case isotp::Receiver::Step::CONTINUED:
      question_->deadlines[ecu] = context_.now() + options_.timeout;
      break;
    case isotp::Receiver::Step::COMPLETE:
      take_answer(ecu, receiver.payload());
      break;
    case isotp::Receiver::Step::BROKEN:
      question_->answers.emplace(ecu, unavailable("a frame of the answer of ECU ", hex_id(ecu), " was lost"));
      break;
  }
  finish_or_wait();
}

void Tester::take_answer(FrameId ecu, const Payload& payload) {
  const Payload& request = question_->request;
  if (answers_request(request, payload)) {
    question_->answers.emplace(ecu, Payload(payload.begin() + std::ssize(request), payload.end()));
  } else if (payload.size() >= 3 && payload[0] == kNegative && payload[1] == request[0]) {
    if (payload[2] == kAnswerPending) {
      question_->deadlines[ecu] = context_.now() + kPendingTimeout;
    } else {
      question_->answers.emplace(ecu,
                                 unavailable("ECU ", hex_id(ecu), " refused: ", refusal_reason(payload[2])));
    }
  }
}

void Tester::finish_or_wait() {
  Question& question = *question_;
  const auto answered = [&question](FrameId ecu) { return question.answers.contains(ecu); };
  const bool all_here =
      !question.awaited.empty() && std::all_of(question.awaited.begin(), question.awaited.end(), answered);
  Duration deadline = all_here ? question.asked : question.asked + options_.timeout;
  for (const auto& [ecu, its_deadline] : question.deadlines) {
    if (!answered(ecu)) deadline = std::max(deadline, its_deadline);
  }
  const Duration left = std::min(deadline, question.asked + kLongestQuestion) - context_.now();
  if (left <= 0s) return question.done.resolve({});
  question.timer = context_.after(left, [this] { finish_or_wait(); });
}

}  // namespace carhost::can::obd
