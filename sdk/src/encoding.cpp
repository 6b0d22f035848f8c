#include <carhost/file.hpp>

#include <iconv.h>

namespace carhost {
namespace {

using namespace std::string_view_literals;

/// Text starts with ASCII nearly always, so without a mark its zero bytes give the width and byte order away.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) ||
      (bytes.size() >= 4 && bytes[0] != 0 && bytes.substr(1, 3) == "\0\0\0"sv)) {
    return "UTF-32LE";
  }
  if (bytes.starts_with("\0\0"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes.size() >= 2 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || bytes.starts_with('\0')) return "UTF-16BE";
  return nullptr;
}

Result<std::string> to_utf8(std::string_view bytes, const char* encoding) {
  iconv_t converter = ::iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return errno_error(cat("cannot read ", encoding));
  std::string out(bytes.size() * 3, '\0');
  char* input = const_cast<char*>(bytes.data());
  char* output = out.data();
  std::size_t input_left = bytes.size();
  std::size_t output_left = out.size();
  ::iconv(converter, &input, &input_left, &output, &output_left);
  ::iconv_close(converter);
  out.resize(out.size() - output_left);
  if (input_left != 0)
    return invalid_argument("line ", line_at(out, out.size()), " is not valid ", encoding, " text");
  return out;
}

/// The offset of the first byte that breaks UTF-8's structure, and whether a good sequence came before it.
std::pair<std::size_t, bool> scan_utf8(std::string_view bytes) {
  bool has_sequence = false;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const auto lead = static_cast<unsigned char>(bytes[i]);
    if (lead < 0x80) continue;
    const std::size_t more = lead >= 0xF0 ? 3 : 1 + static_cast<std::size_t>(lead >= 0xE0);
    if (lead < 0xC2 || lead > 0xF4 || i + more >= bytes.size()) return {i, has_sequence};
    for (const char next : bytes.substr(i + 1, more)) {
      if ((static_cast<unsigned char>(next) & 0xC0U) != 0x80) return {i, has_sequence};
    }
    i += more;
    has_sequence = true;
  }
  return {std::string_view::npos, has_sequence};
}

Result<std::string> any_to_utf8(std::string_view bytes) {
  if (const char* encoding = wide_encoding(bytes)) return to_utf8(bytes, encoding);
  const auto [fault, has_sequence] = scan_utf8(bytes);
  if (fault == std::string_view::npos) return std::string(bytes);
  // Reading damaged UTF-8 as Windows-1252 would garble its good characters in silence.
  if (has_sequence) return invalid_argument("line ", line_at(bytes, fault), " is not valid UTF-8 text");
  return to_utf8(bytes, "WINDOWS-1252");
}

}  // namespace

Result<std::string> decode_text(std::string_view bytes) {
  const std::string converted = CARHOST_TRY(any_to_utf8(bytes));
  std::string_view text = converted;
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);

  std::string out;
  out.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\0')
      return invalid_argument("line ", line_at(out, out.size()), " holds a zero byte: this is not text");
    if (text[i] != '\r') {
      out += text[i];
    } else if (text.substr(i + 1, 1) != "\n") {
      out += '\n';
    }
  }
  return out;
}

}  // namespace carhost
