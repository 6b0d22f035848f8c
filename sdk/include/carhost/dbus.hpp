// A D-Bus client on a plugin's loop, for drivers that talk to Linux's daemons. Link carhost::dbus. Loop
// thread only.
#pragma once

#include <carhost/context.hpp>

#include <variant>

struct sd_bus;

namespace carhost::dbus {

/// Any D-Bus value, with its type. A plain value. Readers look through variants, and give an empty result for
/// a value of another type, so a daemon's odd answer cannot crash its client.
class Value {
 public:
  using Scalar = std::variant<std::monostate, std::int64_t, double, std::string, Fd>;
  using Members = std::vector<std::pair<std::string, Value>>;

  /// Nothing: what `operator[]` gives for what is not there.
  Value() = default;
  Value(bool value) : Value("b", std::int64_t{value}) {}
  Value(std::uint8_t value) : Value("y", std::int64_t{value}) {}
  Value(std::int32_t value) : Value("i", std::int64_t{value}) {}
  Value(std::uint32_t value) : Value("u", std::int64_t{value}) {}
  Value(std::int64_t value) : Value("x", value) {}
  Value(std::uint64_t value) : Value("t", static_cast<std::int64_t>(value)) {}
  Value(double value) : Value("d", value) {}
  Value(std::string value) : Value("s", std::move(value)) {}
  Value(const char* value) : Value(std::string(value)) {}
  /// Any type, by its signature: {"o", path}, {"as", {}, items} or {"(iu)", {}, fields}.
  Value(std::string signature, Scalar scalar, std::vector<Value> items = {})
      : signature_(std::move(signature)), scalar_(std::move(scalar)), items_(std::move(items)) {}

  static Value path(std::string path) { return {"o", std::move(path)}; }
  static Value variant(Value inner) { return {"v", {}, {std::move(inner)}}; }
  static Value array(std::string_view item_signature, std::vector<Value> items);
  static Value bytes(std::string_view bytes);
  /// A dictionary with string keys, whose values have the given signature; for "v" it wraps them.
  static Value dictionary(const Members& members, std::string_view value_signature = "v");

  /// Empty for nothing.
  const std::string& signature() const { return signature_; }
  const Scalar& scalar() const { return scalar_; }
  /// The items of an array, the fields of a structure or dictionary entry, or a message's arguments.
  const std::vector<Value>& items() const { return inner().items_; }
  /// What is inside the variant, if it is one.
  const Value& inner() const;

  std::optional<std::int64_t> integer() const;
  std::optional<bool> boolean() const;
  /// A string, path or signature.
  std::string text() const;
  const Value& operator[](std::size_t index) const;
  /// A dictionary's value.
  const Value& find(std::string_view key) const;

 private:
  std::string signature_;
  Scalar scalar_;
  std::vector<Value> items_;
};

/// One interface of one object of one service.
struct Object {
  std::string service;
  std::string path;
  std::string interface;
};

/// A connection that is made again whenever the bus comes back, with its subscriptions. No callback runs
/// before the function that registered it has returned. Handles and results may outlive it; it must not be
/// destroyed from one of its own callbacks.
class Connection : Pinned {
 public:
  /// `address` is like "unix:path=/run/dbus/system_bus_socket". Nothing is taken from the environment.
  Connection(Context& context, std::string address);
  ~Connection();

  /// The reply's arguments, as `reply[0]` and so on. An error's message has the D-Bus error's name and text.
  /// A refusal is NOT_PERMITTED, a bus or service that is away is DISCONNECTED, and a missing object or
  /// method is NOT_FOUND. It never starts the service.
  Async<Value> call(const Object& object, const std::string& method, const std::vector<Value>& arguments = {},
                    Duration timeout = kDefaultCallTimeout);
  Async<Value> get_property(Object object, std::string name);
  Async<void> set_property(Object object, std::string name, Value value);

  /// Runs `callback(arguments, sender's path)` for each such signal. An empty path matches every object.
  /// To tell apart services that share a path and an interface, give their unique names, such as ":1.7".
  Handle on_signal(const Object& object, const std::string& signal,
                   Callback<void(const Value&, const std::string&)> callback);
  /// Runs `callback(dictionary of new values)` when properties of the object's interface change.
  Handle on_properties(const Object& object, Callback<void(const Value&)> callback);
  /// Says whether the service is on the bus: soon, and then at each change. A restart gives false, then true.
  Handle on_presence(const std::string& service, Callback<void(bool)> callback);

  /// Success while connected; else why not.
  Status status() const;
  /// For what this class lacks, such as exporting objects. Null while there is no connection.
  sd_bus* native();

 private:
  class Link;
  std::shared_ptr<Link> link_;
};

}  // namespace carhost::dbus
