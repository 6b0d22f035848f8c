#pragma once

#include <carhost/audio/rules.hpp>
#include <carhost/context.hpp>

namespace carhost::audio {

/// Asks `audio-policy`, and decides by the built-in rules when that fails. So its answers never fail.
class Policy : Pinned {
 public:
  Policy(Context& context, Duration timeout) : context_(context), proxy_(context), options_{timeout} {}

  Async<audio_policy::FocusVerdict> judge_focus(audio_policy::FocusQuestion question) {
    auto answer = CO_AWAIT(ask(&audio_policy::Proxy::judge_focus, question));
    co_return answer ? *answer : standard_focus(question);
  }
  Async<audio_policy::Ducking> choose_ducking(audio_policy::DuckingQuestion question) {
    auto answer = CO_AWAIT(ask(&audio_policy::Proxy::choose_ducking, question));
    co_return answer ? *answer : standard_ducking(question);
  }
  Async<audio_policy::VolumeVerdict> judge_volume_key(audio_policy::VolumeQuestion question) {
    auto answer = CO_AWAIT(ask(&audio_policy::Proxy::judge_volume_key, question));
    co_return answer ? *answer : keys_.judge(question, context_.now());
  }

  /// Why the last question was decided here, if it was.
  const Status& trouble() const { return trouble_; }

 private:
  template <class Answer, class Question>
  Async<Answer> ask(Async<Answer> (audio_policy::Proxy::*method)(const Question&, CallOptions) const,
                    Question question) {
    if (context_.now() < resting_until_) co_return trouble_.error();
    Result<Answer> answer = CO_AWAIT((proxy_.*method)(question, options_));
    if (!answer && trouble_) context_.log().warning("the built-in rules decide: ", answer.error());
    // Otherwise a safety sound would wait out the timeout of every question ahead of it.
    if (answer.code() == Code::TIMED_OUT) resting_until_ = context_.now() + 5s;
    trouble_ = answer ? Status() : answer.error();
    co_return answer;
  }

  Context& context_;
  audio_policy::Proxy proxy_;
  CallOptions options_;
  VolumeKeys keys_;
  Status trouble_;
  Duration resting_until_{};
};

}  // namespace carhost::audio
