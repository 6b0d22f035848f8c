// XML files through pugixml, with the file and line in every error. Link carhost::xml. It blocks, like
// <carhost/file.hpp>; one thread at a time.
#pragma once

#include <carhost/result.hpp>

#include <pugixml.hpp>

#include <memory>

namespace carhost {

/// A parsed file, which owns its nodes. Every error is INVALID_ARGUMENT, and begins with "path:line: ".
class XmlFile {
 public:
  /// Takes any encoding and line ends that `read_text_file` does, and passes on its errors. Fails too unless
  /// the file has one root element, and of this name if one is given.
  static Result<XmlFile> read(const std::string& path, std::string_view root_name);

  pugi::xml_node root() const { return document_->document_element(); }

  /// "path:line"
  std::string place(pugi::xml_node node) const;
  template <class... Parts>
  Error error(pugi::xml_node node, const Parts&... parts) const {
    return invalid_argument(place(node), ": ", parts...);
  }

  /// The child elements. Fails, with a suggestion, for one whose name is not among `known`.
  Result<std::vector<pugi::xml_node>> children(pugi::xml_node node,
                                               const std::vector<std::string>& known) const;
  /// An attribute, trimmed. Fails if it is missing or empty.
  Result<std::string> attribute(pugi::xml_node node, const char* name) const;
  /// The same, as a decimal or 0x number within the limits.
  Result<std::int64_t> integer(pugi::xml_node node, const char* name, std::int64_t min,
                               std::int64_t max) const;
  /// An element's text, trimmed, and without the comments that may divide it.
  static std::string text(pugi::xml_node node);

 private:
  XmlFile(std::string path, std::string text) : path_(std::move(path)), text_(std::move(text)) {}

  std::string path_;
  std::string text_;
  std::unique_ptr<pugi::xml_document> document_ = std::make_unique<pugi::xml_document>();
};

}  // namespace carhost
