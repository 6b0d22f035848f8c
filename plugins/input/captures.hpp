#pragma once

#include <carhost/interfaces/input.hpp>

namespace carhost::input {

/// The type that captures a key; NONE if only ALL does.
Type type_of(KeyCode code);

/// Who captures what on each display. The newest capture of a type is on top.
class Captures : Pinned {
 public:
  Status add(const Caller& caller, Capture request, Stream<Captured> stream);
  /// Returns whether somebody took it.
  bool deliver(Display display, Type type, const Captured& event) const;
  std::string describe() const;

 private:
  struct Client {
    Caller caller;
    Capture request;
    Stream<Captured> stream;
    std::optional<Grant> told;
  };

  const Client* top(Display display, Type type) const;
  void tell_grants();

  std::vector<Client> clients_;
};

}  // namespace carhost::input
