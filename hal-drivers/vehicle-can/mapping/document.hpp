// A TOML file as a tree whose nodes know their place, so that every complaint can name it.
#pragma once

#include <carhost/result.hpp>

namespace carhost::can {

class Node {
 public:
  static Result<Node> parse(std::string_view text, const std::string& path);

  const std::string& key() const { return key_; }
  /// "file:line"
  const std::string& place() const { return place_; }
  bool is_text() const { return kind_ == Kind::TEXT; }

  template <class... Parts>
  Error error(const Parts&... parts) const {
    return invalid_argument(place_, ": ", parts...);
  }
  /// The result, with this place before its error.
  template <class T>
  Result<T> here(Result<T> result) const {
    if (!result) return error(result.error());
    return result;
  }

  /// Null if the table lacks the key.
  const Node* find(std::string_view key) const;
  Result<const Node*> require(std::string_view key) const;
  /// It is a table, and has no other keys.
  Status allow_only(const std::vector<std::string>& keys) const;
  /// The members of the table under a key; none if the key is absent.
  Result<std::vector<const Node*>> members(std::string_view key) const;
  /// The items of the array under a key, or else its one value; none if the key is absent.
  std::vector<const Node*> items(std::string_view key) const;

  Result<std::string> text() const;
  Result<double> number() const;
  Result<std::int64_t> integer(std::int64_t lowest, std::int64_t highest) const;
  /// A text, number or boolean as it would be typed on a command line.
  Result<std::string> word() const;

  // The value under a key, or the fallback if the key is absent.
  Result<std::string> text(std::string_view key, const std::string& fallback) const;
  Result<double> number(std::string_view key, double fallback) const;
  Result<bool> flag(std::string_view key) const;

 private:
  enum class Kind { TABLE, ARRAY, TEXT, INTEGER, FLOAT, BOOLEAN, OTHER };
  friend struct NodeBuilder;

  Kind kind_ = Kind::OTHER;
  std::string key_;
  std::string place_;
  std::string word_;
  std::vector<Node> children_;
};

}  // namespace carhost::can
