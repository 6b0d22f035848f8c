#include "mapping/document.hpp"

#include <carhost/toml_depth.hpp>

#include <toml++/toml.h>

namespace carhost::can {

struct NodeBuilder {
  const std::string& path;

  Node build(const toml::node& from, std::string_view key) const {
    Node node;
    node.key_ = key;
    node.place_ = cat(path, ':', std::max(from.source().begin.line, 1U));
    const auto set = [&node](Node::Kind kind, std::string word) {
      node.kind_ = kind;
      node.word_ = std::move(word);
    };
    if (const auto* table = from.as_table()) {
      node.kind_ = Node::Kind::TABLE;
      for (const auto& [name, member] : *table) node.children_.push_back(build(member, name.str()));
    } else if (const auto* array = from.as_array()) {
      node.kind_ = Node::Kind::ARRAY;
      for (const toml::node& item : *array) node.children_.push_back(build(item, key));
    } else if (const auto* text = from.as_string()) {
      set(Node::Kind::TEXT, text->get());
    } else if (const auto* integer = from.as_integer()) {
      set(Node::Kind::INTEGER, cat(integer->get()));
    } else if (const auto* number = from.as_floating_point()) {
      set(Node::Kind::FLOAT, cat(number->get()));
    } else if (const auto* boolean = from.as_boolean()) {
      set(Node::Kind::BOOLEAN, cat(boolean->get()));
    }
    return node;
  }
};

Result<Node> Node::parse(std::string_view text, const std::string& path) {
  CARHOST_TRY(check_toml_depth(text, path));
  try {
    return NodeBuilder{path}.build(toml::parse(text), "mapping");
  } catch (const toml::parse_error& fault) {
    return invalid_argument(path, ':', fault.source().begin.line, ": ", fault.description());
  }
}

const Node* Node::find(std::string_view key) const {
  for (const Node& child : children_) {
    if (kind_ == Kind::TABLE && child.key_ == key) return &child;
  }
  return nullptr;
}

Result<const Node*> Node::require(std::string_view key) const {
  const Node* found = find(key);
  if (found == nullptr) return error("'", key, "' is missing");
  return found;
}

Status Node::allow_only(const std::vector<std::string>& keys) const {
  if (kind_ != Kind::TABLE) return error("'", key_, "' must be a table");
  for (const Node& child : children_) {
    if (contains(keys, child.key_)) continue;
    const std::string hint = did_you_mean(child.key_, keys);
    return child.error("unknown key '", child.key_, "'",
                       hint.empty() ? "; the keys here are " + join(keys) : hint);
  }
  return {};
}

Result<std::vector<const Node*>> Node::members(std::string_view key) const {
  std::vector<const Node*> nodes;
  const Node* table = find(key);
  if (table == nullptr) return nodes;
  if (table->kind_ != Kind::TABLE) return table->error("'", key, "' must be a table");
  for (const Node& child : table->children_) nodes.push_back(&child);
  return nodes;
}

std::vector<const Node*> Node::items(std::string_view key) const {
  const Node* array = find(key);
  if (array == nullptr) return {};
  if (array->kind_ != Kind::ARRAY) return {array};
  std::vector<const Node*> nodes;
  for (const Node& child : array->children_) nodes.push_back(&child);
  return nodes;
}

Result<std::string> Node::text() const {
  if (kind_ != Kind::TEXT) return error("'", key_, "' must be a text in quotes");
  return word_;
}

Result<double> Node::number() const {
  const auto value = kind_ == Kind::INTEGER || kind_ == Kind::FLOAT ? parse_number(word_) : std::nullopt;
  if (!value) return error("'", key_, "' must be a number");
  return *value;
}

Result<std::int64_t> Node::integer(std::int64_t lowest, std::int64_t highest) const {
  const auto value = kind_ == Kind::INTEGER ? parse_integer(word_) : std::nullopt;
  if (!value || *value < lowest || *value > highest) {
    return error("'", key_, "' must be a whole number from ", lowest, " to ", highest);
  }
  return *value;
}

Result<std::string> Node::word() const {
  if (kind_ == Kind::TABLE || kind_ == Kind::ARRAY || kind_ == Kind::OTHER) {
    return error("'", key_, "' must be a name, a number, true or false");
  }
  return word_;
}

Result<std::string> Node::text(std::string_view key, const std::string& fallback) const {
  const Node* found = find(key);
  return found != nullptr ? found->text() : fallback;
}

Result<double> Node::number(std::string_view key, double fallback) const {
  const Node* found = find(key);
  return found != nullptr ? found->number() : fallback;
}

Result<bool> Node::flag(std::string_view key) const {
  const Node* found = find(key);
  if (found != nullptr && found->kind_ != Kind::BOOLEAN)
    return found->error("'", key, "' must be true or false");
  return found != nullptr && found->word_ == "true";
}

}  // namespace carhost::can
