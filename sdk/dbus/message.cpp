#include "message.hpp"

#include <cerrno>

namespace carhost::dbus {
namespace {

template <class T>
T scalar_of(const Value& value) {
  const T* held = std::get_if<T>(&value.scalar());
  return held != nullptr ? *held : T{};
}

/// Calls `use` with a zero of the C type that sd-bus has for an integer type code. False for other codes.
template <class Use>
bool with_integer_type(char code, Use use) {
  switch (code) {
    case 'y':
      return use(std::uint8_t{}), true;
    case 'n':
      return use(std::int16_t{}), true;
    case 'q':
      return use(std::uint16_t{}), true;
    case 'b':
    case 'i':
      return use(std::int32_t{}), true;
    case 'u':
      return use(std::uint32_t{}), true;
    case 'x':
      return use(std::int64_t{}), true;
    case 't':
      return use(std::uint64_t{}), true;
    default:
      return false;
  }
}

int append_basic(sd_bus_message* message, char code, const Value& value) {
  int result = 0;
  const auto put = [&](auto number) { result = sd_bus_message_append_basic(message, code, &number); };
  if (code == 'd') {
    put(scalar_of<double>(value));
  } else if (code == 'h') {
    put(scalar_of<Fd>(value).get());
  } else if (!with_integer_type(code, [&](auto zero) {
               put(static_cast<decltype(zero)>(scalar_of<std::int64_t>(value)));
             })) {
    result = sd_bus_message_append_basic(message, code, value.text().c_str());
  }
  return result;
}

Result<Value> read_basic(sd_bus_message* message, char code) {
  int result = 0;
  const auto take = [&](auto value) {
    result = sd_bus_message_read_basic(message, code, &value);
    return value;
  };
  Value::Scalar scalar;
  if (code == 'd') {
    scalar = take(0.0);
  } else if (code == 'h') {
    scalar = Fd::duplicate(take(-1));
  } else if (!with_integer_type(code, [&](auto zero) { scalar = static_cast<std::int64_t>(take(zero)); })) {
    scalar = std::string(take(static_cast<const char*>("")));
  }
  CARHOST_TRY(checked(result, "reading a message"));
  return Value(std::string(1, code), std::move(scalar));
}

std::string container_signature(char code, const char* contents) {
  if (code == SD_BUS_TYPE_ARRAY) return cat('a', contents);
  if (code == SD_BUS_TYPE_STRUCT) return cat('(', contents, ')');
  if (code == SD_BUS_TYPE_DICT_ENTRY) return cat('{', contents, '}');
  return "v";
}

// NOLINTNEXTLINE(misc-no-recursion): sd-bus limits the depth
Result<std::vector<Value>> read_items(sd_bus_message* message) {
  std::vector<Value> items;
  for (;;) {
    char code = 0;
    const char* contents = nullptr;
    const int more = sd_bus_message_peek_type(message, &code, &contents);
    CARHOST_TRY(checked(more, "reading a message"));
    if (more == 0) return items;
    if (contents == nullptr) {
      items.push_back(CARHOST_TRY(read_basic(message, code)));
      continue;
    }
    std::string signature = container_signature(code, contents);
    CARHOST_TRY(checked(sd_bus_message_enter_container(message, code, contents), "reading a message"));
    std::vector<Value> inside = CARHOST_TRY(read_items(message));
    CARHOST_TRY(checked(sd_bus_message_exit_container(message), "reading a message"));
    items.emplace_back(std::move(signature), Value::Scalar(), std::move(inside));
  }
}

/// By the name's last part, because each daemon has a prefix of its own.
Code code_for(std::string_view error_name) {
  const std::string_view kind = error_name.substr(error_name.rfind('.') + 1);
  const auto is = [kind](std::initializer_list<std::string_view> names) { return contains(names, kind); };
  if (is({"AccessDenied", "InteractiveAuthorizationRequired", "PermissionDenied", "NotAuthorized"})) {
    return Code::NOT_PERMITTED;
  }
  if (is({"ServiceUnknown", "NameHasNoOwner", "NoReply", "Disconnected"})) return Code::DISCONNECTED;
  if (is({"UnknownObject", "UnknownMethod", "UnknownInterface", "UnknownProperty"})) return Code::NOT_FOUND;
  if (is({"InvalidArgs", "InvalidArguments"})) return Code::INVALID_ARGUMENT;
  return Code::UNAVAILABLE;
}

}  // namespace

Status checked(int result, std::string_view what) {
  if (result >= 0) return {};
  errno = -result;
  return errno_error(what);
}

// NOLINTNEXTLINE(misc-no-recursion): sd-bus limits the depth
Status append(sd_bus_message* message, const Value& value) {
  const std::string& signature = value.signature();
  const std::string what = cat("an argument of the type '", signature, "'");
  const char code = signature.c_str()[0];
  if (code == 'v') {
    const Value& inner = value.inner();
    if (&inner == &value) return invalid_argument("an empty variant");
    CARHOST_TRY(checked(sd_bus_message_open_container(message, code, inner.signature().c_str()), what));
    CARHOST_TRY(append(message, inner));
  } else if (code == 'a' || code == '(' || code == '{') {
    const char kind = code == 'a' ? 'a' : code == '(' ? 'r' : 'e';
    const std::string contents = signature.substr(1, code == 'a' ? std::string::npos : signature.size() - 2);
    CARHOST_TRY(checked(sd_bus_message_open_container(message, kind, contents.c_str()), what));
    for (const Value& item : value.items()) CARHOST_TRY(append(message, item));
  } else {
    return checked(append_basic(message, code, value), what);
  }
  return checked(sd_bus_message_close_container(message), what);
}

Result<Value> read_arguments(sd_bus_message* message) {
  if (const sd_bus_error* error = sd_bus_message_get_error(message)) {
    return make_error(code_for(error->name), error->name, ": ",
                      error->message != nullptr ? error->message : "");
  }
  CARHOST_TRY(checked(sd_bus_message_rewind(message, 1), "reading a message"));
  std::vector<Value> items = CARHOST_TRY(read_items(message));
  return Value(cat('(', sd_bus_message_get_signature(message, 1), ')'), {}, std::move(items));
}

}  // namespace carhost::dbus
