#include <carhost/text.hpp>

#include <algorithm>
#include <array>
#include <charconv>
#include <clocale>
#include <cmath>
#include <cstdlib>
#include <numeric>

namespace carhost {
namespace {

template <class Float>
void append_shortest(std::string& out, Float number) {
  std::array<char, 32> digits{};
  out.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
}

char upper(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (upper(letter) == upper(to[i - 1]) ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

// Words come from other processes, and the distance costs the product of the lengths.
constexpr std::size_t kLongestComparedWord = 128;

}  // namespace

void detail::append_number(std::string& out, double number) { append_shortest(out, number); }
void detail::append_number(std::string& out, float number) { append_shortest(out, number); }

std::string hex(std::uint64_t number, int digits) {
  std::string out;
  for (; number != 0 || digits > 0; number >>= 4, --digits)
    out.insert(out.begin(), "0123456789ABCDEF"[number & 15]);
  return "0x" + out;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n\f\v";
  const std::size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find(separator), text.size());
    if (const std::string_view piece = trim(text.substr(0, end)); !piece.empty()) pieces.emplace_back(piece);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return pieces;
}

std::string to_upper(std::string_view text) {
  std::string out(text);
  for (char& letter : out) letter = upper(letter);
  return out;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
  return std::equal(left.begin(), left.end(), right.begin(), right.end(),
                    [](char one, char other) { return upper(one) == upper(other); });
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  const bool is_hex = text.starts_with("0x") || text.starts_with("0X");
  if (is_hex) text.remove_prefix(2);
  std::uint64_t magnitude = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, magnitude, is_hex ? 16 : 10);
  if (parsed.ec != std::errc() || parsed.ptr != end) return std::nullopt;
  if (magnitude > std::uint64_t{INT64_MAX} + (negative ? 1 : 0)) return std::nullopt;
  return static_cast<std::int64_t>(negative ? 0 - magnitude : magnitude);
}

// Not from_chars: libc++ has none for floating point.
std::optional<double> parse_number(std::string_view text) {
  if (text.empty() || trim(text) != text) return std::nullopt;
  static locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
  const std::string terminated(text);
  char* end = nullptr;
  const double number = strtod_l(terminated.c_str(), &end, plain);
  if (end != terminated.data() + terminated.size() || !std::isfinite(number)) return std::nullopt;
  return number;
}

std::string nearest(std::string_view word, const std::vector<std::string>& candidates) {
  std::string best;
  std::size_t fewest = SIZE_MAX;
  for (const std::string& candidate : candidates) {
    const std::size_t edits = edit_distance(word.substr(0, kLongestComparedWord), candidate);
    if (edits >= fewest) continue;
    fewest = edits;
    best = candidate;
  }
  return best;
}

std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates) {
  word = word.substr(0, kLongestComparedWord);
  std::string best = nearest(word, candidates);
  if (best.empty()) return {};
  if (edit_distance(word, best) > std::max<std::size_t>(2, word.size() / 3)) {
    const auto longer = std::find_if(candidates.begin(), candidates.end(), [&](const std::string& candidate) {
      return word.size() >= 3 && to_upper(candidate).find(to_upper(word)) != std::string::npos;
    });
    if (longer == candidates.end()) return {};
    best = *longer;
  }
  return cat("; did you mean '", best, "'?");
}

}  // namespace carhost
