// Whole files. These block: a plugin calls them while it starts, or through `Context::offload`. Any thread.
// Every error names the file.
#pragma once

#include <carhost/result.hpp>

namespace carhost {

inline constexpr std::size_t kMaxFileSize = std::size_t{64} << 20;

/// The bytes of a regular file of at most `limit` bytes.
Result<std::string> read_file(const std::string& path, std::size_t limit = kMaxFileSize);

/// A text file as UTF-8 with LF line ends; see `decode_text`.
Result<std::string> read_text_file(const std::string& path, std::size_t limit = kMaxFileSize);

/// Converts UTF-8, UTF-16 or UTF-32, with or without a byte order mark, and CRLF or CR line ends. Text that
/// is none of these is taken as Windows-1252. Fails for binary data, naming the line.
Result<std::string> decode_text(std::string_view bytes);

/// Replaces a file so that a power cut leaves either the old content or the new.
Status write_file(const std::string& path, std::string_view content, unsigned mode = 0644);

/// The line, counted from 1, that holds the byte at `offset`.
int line_at(std::string_view text, std::size_t offset);

}  // namespace carhost
