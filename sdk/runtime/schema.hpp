#pragma once

#include "runtime/version.hpp"

#include <carhost/codec.hpp>
#include <carhost/handle.hpp>

namespace carhost::runtime {

/// An interface as its binary schema describes it, for code that was built without knowing it. Its names and
/// comments point into the bytes that it keeps.
class Schema : Pinned {
 public:
  enum class Base {
    BOOL,
    INT8,
    UINT8,
    INT16,
    UINT16,
    INT32,
    UINT32,
    INT64,
    UINT64,
    FLOAT,
    DOUBLE,
    STRING,
    TABLE,
    FD
  };
  using Doc = std::vector<std::string_view>;

  struct Enum {
    struct Value {
      std::string_view name;
      std::int64_t number = 0;
    };
    std::string_view name;
    Doc doc;
    std::vector<Value> values;
  };
  struct Table;
  struct Field {
    std::string_view name;
    Doc doc;
    std::uint16_t id = 0;
    Base base = Base::BOOL;
    bool is_vector = false;
    bool is_optional = false;
    const Table* table = nullptr;
    const Enum* values = nullptr;
    std::int64_t default_integer = 0;
    double default_real = 0;
  };
  struct Table {
    std::string_view name;
    Doc doc;
    std::vector<Field> fields;  ///< By id, without deprecated ones.
  };
  struct Method {
    std::string_view name;
    Doc doc;
    const Table* request = nullptr;
    const Table* reply = nullptr;
    bool is_stream = false;
    bool may_merge = false;
    bool is_open = false;
    std::string_view permission;
  };

  /// Checks the bytes, which may come from anywhere. `interface` picks the service; empty takes the only one.
  static Result<std::shared_ptr<const Schema>> parse(std::string bytes, std::string_view interface = {});

  const Method* find(std::string_view method) const;
  std::vector<std::string> method_names() const;

  std::string binary;
  std::string_view name;
  Version version;
  Doc doc;
  bool is_internal = false;  ///< Marked so, or a HAL.
  std::vector<Method> methods;
  std::vector<Table> tables;
  std::vector<Enum> enums;
};

inline bool is_hal(std::string_view interface) { return interface.starts_with("hal."); }

/// The bytes that a value takes in a table or a vector.
std::size_t size_of(Schema::Base base);

/// Whether every offset, string and descriptor of a message is sound.
bool verify(const Schema::Table& table, Message message);

}  // namespace carhost::runtime
