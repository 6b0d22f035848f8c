#include "can/dbc_statements.hpp"

#include <algorithm>
#include <array>
#include <charconv>

namespace carhost::can::dbc {
namespace {
constexpr std::string_view kMarks = ":;,|@()[]";
constexpr std::size_t kNowhere = std::string_view::npos;

/// These end with their line, and all others with a semicolon.
constexpr auto kLineKeywords =
    std::to_array<std::string_view>({"VERSION", "NS_", "BS_", "BU_", "BO_", "SG_"});
constexpr auto kClosedKeywords = std::to_array<std::string_view>({"BA_",
                                                                  "BA_DEF_",
                                                                  "BA_DEF_DEF_",
                                                                  "BA_DEF_DEF_REL_",
                                                                  "BA_DEF_REL_",
                                                                  "BA_DEF_SGTYPE_",
                                                                  "BA_REL_",
                                                                  "BA_SGTYPE_",
                                                                  "BO_TX_BU_",
                                                                  "CAT_",
                                                                  "CAT_DEF_",
                                                                  "CM_",
                                                                  "ENVVAR_DATA_",
                                                                  "EV_",
                                                                  "EV_DATA_",
                                                                  "FILTER",
                                                                  "SGTYPE_",
                                                                  "SGTYPE_VAL_",
                                                                  "SG_MUL_VAL_",
                                                                  "SIG_GROUP_",
                                                                  "SIG_TYPE_REF_",
                                                                  "SIG_VALTYPE_",
                                                                  "SIGTYPE_VALTYPE_",
                                                                  "VAL_",
                                                                  "VAL_TABLE_"});

bool is_keyword(std::string_view word) {
  return contains(kLineKeywords, word) || contains(kClosedKeywords, word);
}

class Lexer {
 public:
  Lexer(std::string_view text, std::vector<Warning>& warnings) : text_(text), warnings_(warnings) {}

  std::vector<Token> run() {
    std::vector<Token> tokens;
    while (at_ < text_.size()) {
      const char next = text_[at_];
      if (is_space(next)) {
        move_to(at_ + 1);
      } else if (text_.substr(at_).starts_with("//")) {
        move_to(text_.find('\n', at_));
      } else if (next == '"') {
        tokens.push_back(string());
      } else if (kMarks.find(next) != kNowhere) {
        tokens.push_back({Token::MARK, std::string(1, text_[at_++]), line_});
      } else {
        const std::string_view word = word_at(at_);
        tokens.push_back({Token::WORD, std::string(word), line_});
        at_ += word.size();
      }
    }
    return tokens;
  }

 private:
  static bool is_space(char c) { return static_cast<unsigned char>(c) <= ' '; }

  void move_to(std::size_t position) {
    for (; at_ < std::min(position, text_.size()); ++at_) line_ += text_[at_] == '\n' ? 1 : 0;
  }

  std::string_view word_at(std::size_t begin) const {
    std::size_t end = begin;
    while (end < text_.size() && !is_space(text_[end]) && text_[end] != '"' &&
           kMarks.find(text_[end]) == kNowhere) {
      ++end;
    }
    return text_.substr(begin, end - begin);
  }

  /// What follows a position, after any blanks.
  std::string_view after(std::size_t position) const {
    return text_.substr(std::min(text_.find_first_not_of(" \t", position + 1), text_.size()));
  }

  std::size_t closing_quote() const {
    std::size_t quote = text_.find('"', at_ + 1);
    // A text may also end in a backslash.
    while (quote != kNowhere && text_[quote - 1] == '\\' && !after(quote).starts_with(";\n")) {
      quote = text_.find('"', quote + 1);
    }
    return quote;
  }

  /// The end of the last line before the next one that starts with a keyword, if that comes before `limit`.
  std::size_t statement_break(std::size_t limit) const {
    for (std::size_t end = text_.find('\n', at_); end < limit; end = text_.find('\n', end + 1)) {
      if (is_keyword(word_at(text_.size() - after(end).size()))) return end;
    }
    return limit;
  }

  Token string() {
    const std::size_t quote = closing_quote();
    // Without this a lost quote would turn the rest of the file inside out.
    const bool surely_closed = quote != kNowhere && after(quote).starts_with(';');
    const std::size_t end = surely_closed ? quote : statement_break(std::min(quote, text_.size()));
    if (end != quote) warnings_.push_back({line_, "a text has no closing quote"});
    Token token{Token::STRING, {}, line_};
    for (std::size_t i = at_ + 1; i < end; ++i) {
      if (text_[i] != '\\' || i + 1 == end || text_[i + 1] != '"') token.text += text_[i];
    }
    move_to(end + 1);
    return token;
  }

  std::string_view text_;
  std::vector<Warning>& warnings_;
  std::size_t at_ = 0;
  int line_ = 1;
};

/// Whether the keyword names the kind of object that a comment or an attribute is about.
bool names_object(const std::vector<Token>& statement, const Token& token) {
  const std::string& keyword = statement.front().text;
  const bool awaits_object = statement.size() == 1 ? keyword == "CM_" || keyword == "BA_DEF_"
                                                   : statement.size() == 2 && keyword == "BA_";
  return awaits_object &&
         (token.text == "BU_" || token.text == "BO_" || token.text == "SG_" || token.text == "EV_");
}

/// NS_ lists keywords, up to the first that has something of its own after it.
std::size_t skip_symbol_list(const std::vector<Token>& tokens, std::size_t at) {
  const auto is_symbol = [&](std::size_t i) {
    return i < tokens.size() && tokens[i].kind == Token::WORD &&
           (tokens[i].text.ends_with('_') || tokens[i].text == "FILTER") &&
           !contains(kLineKeywords, tokens[i].text);
  };
  if (at < tokens.size() && tokens[at].text == ":") ++at;
  while (is_symbol(at) &&
         (is_symbol(at + 1) || at + 1 == tokens.size() || tokens[at + 1].line > tokens[at].line)) {
    ++at;
  }
  return at;
}
}  // namespace

std::vector<Statement> split_statements(std::string_view text, std::vector<Warning>& warnings) {
  const std::vector<Token> tokens = Lexer(text, warnings).run();
  std::vector<Statement> statements;
  std::vector<Token> open;
  const auto close = [&](bool by_semicolon) {
    if (open.empty()) return;
    const Token& first = open.front();
    if (first.kind != Token::WORD || !is_keyword(first.text)) {
      warnings.push_back(
          {first.line, cat("'", first.text.substr(0, 40), "' starts no statement, and is skipped")});
    } else {
      if (!by_semicolon && contains(kClosedKeywords, first.text)) {
        warnings.push_back({first.line, cat(first.text, " lacks its semicolon")});
      }
      statements.emplace_back(std::move(open));
    }
    open.clear();
  };

  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    if (!open.empty() && token.line > open.back().line) {
      const bool starts_next =
          token.kind == Token::WORD && is_keyword(token.text) && !names_object(open, token);
      // A signal's line that has lost its keyword must not pass for the receivers of the one before.
      const bool signal_is_whole =
          open.front().text == "SG_" && open.back().text != "," &&
          std::any_of(open.begin(), open.end(), [](const Token& each) { return each.kind == Token::STRING; });
      if (starts_next || signal_is_whole) close(false);
    }
    if (token.kind == Token::MARK && token.text == ";") {
      close(true);
    } else if (open.empty() && token.kind == Token::WORD && token.text == "NS_") {
      open.push_back(token);
      close(false);
      i = skip_symbol_list(tokens, i + 1) - 1;
    } else {
      open.push_back(token);
    }
  }
  close(false);
  return statements;
}

bool Statement::accept(std::string_view text) {
  if (at_end() || next_is(Token::STRING) || tokens_[next_].text != text) return false;
  ++next_;
  return true;
}

Status Statement::expect(std::string_view mark) {
  if (!accept(mark)) return expected(cat("'", mark, "'"));
  return {};
}

Result<double> Statement::number(std::string_view what) {
  if (next_is(Token::WORD)) {
    std::string_view text = tokens_[next_].text;
    if (text.starts_with('+')) text.remove_prefix(1);
    if (const auto value = parse_number(text)) {
      ++next_;
      return *value;
    }
  }
  return expected(what);
}

Result<std::int64_t> Statement::integer(std::string_view what) {
  if (next_is(Token::WORD)) {
    const std::string& text = tokens_[next_].text;
    std::optional<std::int64_t> value = parse_integer(text);
    // The value tables of 64-bit signals go beyond the signed range.
    std::uint64_t large = 0;
    const auto parsed = std::from_chars(text.data(), text.data() + text.size(), large);
    if (!value && parsed.ec == std::errc() && *parsed.ptr == '\0') value = static_cast<std::int64_t>(large);
    if (value) {
      ++next_;
      return *value;
    }
  }
  return expected(what);
}

Result<std::string> Statement::take(Token::Kind kind, std::string_view what) {
  if (!next_is(kind)) return expected(what);
  return tokens_[next_++].text;
}

Error Statement::expected(std::string_view what) const {
  if (at_end()) return invalid_argument("it ends before ", what);
  return invalid_argument("expected ", what, ", not '", tokens_[next_].text.substr(0, 40), "'");
}

}  // namespace carhost::can::dbc
