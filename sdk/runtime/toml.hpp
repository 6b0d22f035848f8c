#pragma once

#include <carhost/result.hpp>

#include <initializer_list>

namespace carhost::runtime {

/// A TOML value that remembers where it was written, so that it can be merged with others and still be
/// blamed.
struct Toml {
  enum class Kind { TABLE, LIST, STRING, INTEGER, FLOAT, BOOL, DATE };

  Kind kind = Kind::TABLE;
  std::string key;   ///< Its name in its table. A list's items have the list's.
  std::string text;  ///< Any scalar, as text.
  std::vector<Toml> children;
  std::string file;
  int line = 0;

  const Toml* find(std::string_view name) const;
  /// "FILE:LINE"
  std::string where() const { return cat(file, ':', line); }
  /// A string as an absolute path, taken from the folder of its file.
  std::string as_path() const;
  /// Tables are merged key by key. Any other value replaces the earlier one.
  void override_with(const Toml& later);
};

Result<Toml> parse_toml(std::string_view text, const std::string& file);
Result<Toml> read_toml(const std::string& path);

/// Reads values, and collects a "FILE:LINE: cause" for each that is wrong. A null value is one that was left
/// out.
class TomlChecker {
 public:
  template <class... Parts>
  void complain(const Toml& value, const Parts&... parts) {
    problems_.push_back(cat(value.where(), ": ", parts...));
  }
  /// Every complaint, a line each.
  Status status() const;

  /// False also for a null value, which is no complaint.
  bool is(const Toml* value, Toml::Kind kind);
  void allow_keys(const Toml& table, const std::vector<std::string>& keys);
  const Toml* require(const Toml& table, std::string_view key);

  const std::vector<Toml>& members(const Toml* table);
  /// The items of a list that have this kind.
  std::vector<const Toml*> items(const Toml* list, Toml::Kind kind);
  std::vector<std::string> strings(const Toml* list);
  std::string string(const Toml* value, std::string fallback = {});
  std::string choice(const Toml* value, const std::vector<std::string>& choices, std::string fallback);
  bool boolean(const Toml* value, bool fallback);
  std::int64_t integer(const Toml* value, std::int64_t min, std::int64_t max, std::int64_t fallback);

 private:
  std::vector<std::string> problems_;
};

/// Absolute, and without "." or "..". It touches no file.
std::string absolute_path(const std::string& path);
std::string folder_of(const std::string& path);

}  // namespace carhost::runtime
