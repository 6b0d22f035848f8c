// Cuts a DBC file into statements, and survives the faults that editing by hand leaves.
#pragma once

#include <carhost/result.hpp>

namespace carhost::can::dbc {

struct Token {
  enum Kind { WORD, STRING, MARK };

  Kind kind = WORD;
  std::string text;
  int line = 0;
};

struct Warning {
  int line = 0;
  std::string text;
};

/// A keyword and the tokens after it, to be taken from left to right. Errors say what was expected.
class Statement {
 public:
  explicit Statement(std::vector<Token> tokens) : tokens_(std::move(tokens)) {}

  const std::string& keyword() const { return tokens_.front().text; }
  int line() const { return tokens_.front().line; }
  bool at_end() const { return next_ == tokens_.size(); }
  bool next_is(Token::Kind kind) const { return !at_end() && tokens_[next_].kind == kind; }

  /// Takes the next token if it is this word or mark.
  bool accept(std::string_view text);
  Status expect(std::string_view mark);
  Result<std::string> word(std::string_view what) { return take(Token::WORD, what); }
  Result<std::string> string(std::string_view what) { return take(Token::STRING, what); }
  Result<double> number(std::string_view what);
  Result<std::int64_t> integer(std::string_view what);

 private:
  Result<std::string> take(Token::Kind kind, std::string_view what);
  Error expected(std::string_view what) const;

  std::vector<Token> tokens_;
  std::size_t next_ = 1;
};

std::vector<Statement> split_statements(std::string_view text, std::vector<Warning>& warnings);

}  // namespace carhost::can::dbc
