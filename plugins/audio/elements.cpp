#include "elements.hpp"

namespace carhost::audio {

Result<int> Element::integer(const char* attribute, int min, int max) const {
  return static_cast<int>(CARHOST_TRY(file->integer(node, attribute, min, max)));
}

Result<bool> Element::flag(const char* attribute) const {
  const std::string value = to_upper(text(attribute));
  if (value == "TRUE" || value == "FALSE" || value.empty()) return value == "TRUE";
  return error(attribute, " is true or false, not '", text(attribute), "'");
}

Result<Element> Elements::open(const std::string& path, std::string_view root_name) {
  XmlFile parsed = CARHOST_TRY(XmlFile::read(path, root_name));
  const XmlFile& file = files_.emplace_back(std::move(parsed));
  folders_[&file] = path.substr(0, path.rfind('/') + 1);
  return Element{&file, file.root()};
}

Status Elements::expand(const Element& element, std::vector<Element>& into) {
  if (!element.name().ends_with(":include")) {
    into.push_back(element);
    return {};
  }
  if (element.depth >= 8 || files_.size() >= 256)
    return element.error("the includes form a loop, or nest too deeply");
  const std::string href = CARHOST_TRY(element.required("href"));
  Result<Element> root = open(href.starts_with('/') ? href : folders_[element.file] + href, {});
  if (root.code() == Code::NOT_FOUND) {
    warnings.push_back(element.error("the included file ", href, " is absent").message);
    absent_includes.push_back(href);
    return {};
  }
  if (!root) return root.error().within(element.file->place(element.node));
  root->depth = element.depth + 1;
  // Android's files use one kind of pointer, "xpointer(/module/*)", for the children of the root.
  if (!element.text("xpointer").ends_with("/*)")) return expand(*root, into);
  const std::vector<Element> inner = CARHOST_TRY(children(*root));
  into.insert(into.end(), inner.begin(), inner.end());
  return {};
}

Result<std::vector<Element>> Elements::children(const Element& parent) {
  std::vector<Element> found;
  for (const pugi::xml_node child : parent.node.children()) {
    if (child.type() == pugi::node_element) CARHOST_TRY(expand({parent.file, child, parent.depth}, found));
  }
  return found;
}

Result<std::vector<Element>> Elements::children(const Element& parent,
                                                const std::vector<std::string>& known) {
  std::vector<Element> found = CARHOST_TRY(children(parent));
  std::erase_if(found, [&](const Element& child) {
    if (contains(known, child.name())) return false;
    warnings.push_back(child
                           .error("<", child.name(), "> is not supported here, and is skipped",
                                  did_you_mean(child.name(), known))
                           .message);
    return true;
  });
  return found;
}

}  // namespace carhost::audio
