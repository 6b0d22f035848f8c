#include <carhost/file.hpp>
#include <carhost/xml.hpp>

namespace carhost {

Result<XmlFile> XmlFile::read(const std::string& path, std::string_view root_name) {
  XmlFile file(path, CARHOST_TRY(read_text_file(path)));
  const pugi::xml_parse_result parsed = file.document_->load_buffer(file.text_.data(), file.text_.size(),
                                                                    pugi::parse_default, pugi::encoding_utf8);
  if (!parsed) {
    const int line = line_at(file.text_, static_cast<std::size_t>(parsed.offset));
    return invalid_argument(path, ':', line, ": bad XML: ", parsed.description());
  }
  const pugi::xml_node root = file.root();
  if (!root_name.empty() && root.name() != root_name)
    return file.error(root, "the root is <", root.name(), ">, not <", root_name, ">");
  if (const pugi::xml_node second = root.next_sibling()) return file.error(second, "there is a second root");
  return file;
}

std::string XmlFile::place(pugi::xml_node node) const {
  return cat(path_, ':', line_at(text_, static_cast<std::size_t>(node.offset_debug())));
}

Result<std::vector<pugi::xml_node>> XmlFile::children(pugi::xml_node node,
                                                      const std::vector<std::string>& known) const {
  std::vector<pugi::xml_node> elements;
  for (const pugi::xml_node child : node.children()) {
    if (child.type() != pugi::node_element) continue;
    if (!contains(known, child.name())) {
      return error(child, "unknown element <", child.name(), "> in <", node.name(), ">",
                   did_you_mean(child.name(), known));
    }
    elements.push_back(child);
  }
  return elements;
}

Result<std::string> XmlFile::attribute(pugi::xml_node node, const char* name) const {
  const std::string_view value = trim(node.attribute(name).value());
  if (value.empty()) return error(node, "<", node.name(), "> has no ", name);
  return std::string(value);
}

Result<std::int64_t> XmlFile::integer(pugi::xml_node node, const char* name, std::int64_t min,
                                      std::int64_t max) const {
  const std::string value = CARHOST_TRY(attribute(node, name));
  const std::optional<std::int64_t> number = parse_integer(value);
  if (number && *number >= min && *number <= max) return *number;
  return error(node, "the ", name, " of <", node.name(), "> is a number from ", min, " to ", max, ", not '",
               value, "'");
}

std::string XmlFile::text(pugi::xml_node node) {
  std::string whole;
  for (const pugi::xml_node child : node.children()) whole += child.value();
  return std::string(trim(whole));
}

}  // namespace carhost
