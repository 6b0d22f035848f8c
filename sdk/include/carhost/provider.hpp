// What generated providers stand on. Loop thread only.
#pragma once

#include <carhost/caller.hpp>
#include <carhost/context.hpp>

namespace carhost {

/// A request on its way to a typed method. It is borrowed for the length of `dispatch`.
class Incoming {
 public:
  Incoming(Context& context, std::uint64_t id, const carhost_request& request);

  std::string_view interface() const { return {request_.interface_name.data, request_.interface_name.size}; }
  std::string_view method() const { return {request_.method.data, request_.method.size}; }
  void refuse(const Error& error) const { context_.finish(id_, error); }

  /// Runs `method(Caller, Request)`, and replies with its result. It runs to its end even if the caller
  /// leaves.
  template <class Request, class Function>
  void answer(Function method) const {
    Request request;
    if (!decode_into(message(), request)) return refuse(codec::malformed(Request::type_name));
    auto reply = method(caller(), std::move(request));
    using Reply = typename decltype(reply)::Value;
    context_.spawn(std::move(reply), [context = &context_, id = id_](const Result<Reply>& result) {
      if (!result) return context->finish(id, result.error());
      if constexpr (std::is_void_v<Reply>) {
        context->finish(id, {});
      } else {
        context->finish(id, {}, context->reply_encoder_.encode(*result).message);
      }
    });
  }

  /// Runs `method(Caller, Request, Stream<Event>)`. Its success accepts the stream, and its error ends it.
  template <class Request, class Event, class Function>
  void open(Function method) const {
    Request request;
    if (!decode_into(message(), request)) return refuse(codec::malformed(Request::type_name));
    const auto state = new_stream();
    try {
      settle(state, method(caller(), std::move(request), Stream<Event>(state)));
    } catch (...) {
      state->end(detail::current_exception_error());
    }
  }

 private:
  Message message() const;
  Caller caller() const;
  std::shared_ptr<detail::StreamState> new_stream() const;
  void settle(const std::shared_ptr<detail::StreamState>& state, Async<void> accepted) const;

  Context& context_;
  std::uint64_t id_;
  const carhost_request& request_;
};

}  // namespace carhost
