#include "tree.hpp"

#include <carhost/file.hpp>

#include <json/reader.h>

#include <algorithm>

namespace carhost::sway {
namespace {

template <class Reader>
Status read_json(const std::string& text, Reader read) {
  try {
    ::Json::Value root;
    std::string fault;
    const std::unique_ptr<::Json::CharReader> parser(::Json::CharReaderBuilder().newCharReader());
    if (!parser->parse(text.data(), text.data() + text.size(), &root, &fault))
      return unavailable("sway's reply is not JSON: ", fault);
    return read(root);
  } catch (const ::Json::Exception& fault) {
    return unavailable("sway's reply has an unexpected form: ", fault.what());
  }
}

/// Apps choose these bytes. Were they not bounded, a scene could outgrow a message, and blocking would stop.
std::string label_of(const ::Json::Value& value) {
  const std::string text = value.asString();
  std::size_t size = std::min(text.size(), kMaxLabelSize);
  const auto continues_character = [&] { return (static_cast<unsigned char>(text[size]) & 0xC0U) == 0x80U; };
  while (size > 0 && continues_character()) --size;
  return decode_text(text.substr(0, size)).value_or({});
}

void collect_views(Tree& tree, const ::Json::Value& node, const std::string& output, bool floating) {
  if (node["focused"].asBool()) tree.focused_output = output;
  if (node.isMember("shell")) {
    View view{node["id"].asInt64(),
              label_of(node["app_id"]),
              label_of(node["name"]),
              output,
              node["pid"].asInt(),
              !output.empty() && node["visible"].asBool(),
              node["focused"].asBool(),
              floating,
              node["fullscreen_mode"].asInt() != 0};
    if (view.app_id.empty()) view.app_id = label_of(node["window_properties"]["class"]);
    for (const auto& mark : node["marks"]) view.marks.push_back(mark.asString());
    tree.views.push_back(std::move(view));
  }
  for (const auto& child : node["nodes"]) collect_views(tree, child, output, false);
  for (const auto& child : node["floating_nodes"]) collect_views(tree, child, output, true);
}

}  // namespace

Result<Tree> parse_tree(const std::string& json) {
  Tree tree;
  CARHOST_TRY(read_json(json, [&tree](const ::Json::Value& root) {
    for (const auto& output : root["nodes"]) {
      std::string name = output["name"].asString();
      if (name == "__i3") name.clear();
      if (!name.empty()) tree.outputs.push_back({name, output.get("dpms", true).asBool()});
      collect_views(tree, output, name, false);
    }
    return Status();
  }));
  std::ranges::sort(tree.outputs, {}, &Output::name);
  std::ranges::sort(tree.views, {}, &View::id);
  return tree;
}

Status check_reply(const std::string& json) {
  return read_json(json, [](const ::Json::Value& root) -> Status {
    for (const auto& result : root) {
      if (!result["success"].asBool()) return unavailable("sway refused: ", result["error"].asString());
    }
    return {};
  });
}

bool is_plain_word(std::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char each) {
    return (each >= 'a' && each <= 'z') || (each >= 'A' && each <= 'Z') || (each >= '0' && each <= '9') ||
           contains(std::string_view("/._+-"), each);
  });
}

}  // namespace carhost::sway
