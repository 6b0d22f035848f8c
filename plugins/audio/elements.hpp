// XML elements seen through xi:include.
#pragma once

#include <carhost/xml.hpp>

#include <list>
#include <map>

namespace carhost::audio {

/// It borrows from its `Elements`.
struct Element {
  const XmlFile* file = nullptr;
  pugi::xml_node node;
  /// How many includes led here.
  int depth = 0;

  std::string_view name() const { return node.name(); }
  bool has(const char* attribute) const { return !node.attribute(attribute).empty(); }
  std::string text(const char* attribute) const {
    return std::string(trim(node.attribute(attribute).value()));
  }
  Result<std::string> required(const char* attribute) const { return file->attribute(node, attribute); }
  Result<int> integer(const char* attribute, int min, int max) const;
  /// False if it is absent.
  Result<bool> flag(const char* attribute) const;
  template <class... Parts>
  Error error(const Parts&... parts) const {
    return file->error(node, parts...);
  }
};

/// Owns the files, and collects warnings.
class Elements {
 public:
  Result<Element> open(const std::string& path, std::string_view root_name);
  /// The child elements, with each include replaced by what it names.
  Result<std::vector<Element>> children(const Element& parent);
  /// The same, with a warning in place of each that is not among `known`.
  Result<std::vector<Element>> children(const Element& parent, const std::vector<std::string>& known);

  std::vector<std::string> warnings;
  std::vector<std::string> absent_includes;

 private:
  Status expand(const Element& element, std::vector<Element>& into);

  std::list<XmlFile> files_;
  std::map<const XmlFile*, std::string> folders_;
};

}  // namespace carhost::audio
