#include "can/dbc.hpp"

#include "can/dbc_checks.hpp"

#include <carhost/file.hpp>

#include <algorithm>

namespace carhost::can {
namespace dbc {
namespace {
/// Vector's editor keeps the signals that belong to no message in one of this id.
constexpr std::int64_t kOrphanageId = 0xC0000000;
constexpr double kLongestCycleMs = 86'400'000;

/// An attribute's value: a number, a text, or an enum's index or name.
struct Attribute {
  double number = 0;
  std::string text;
};

class Reader {
 public:
  explicit Reader(const std::string& path) : findings_{path, {}} { database_.path = path; }

  Result<Database> run(std::string_view text) {
    std::vector<Statement> statements = split_statements(text, findings_.warnings);
    if (statements.empty())
      return invalid_argument(database_.path, ": not a DBC file: it has no statement of one");
    // A statement may refer to what a later one defines, and a default must not override a value.
    read_all(statements, {{"BO_", &Reader::read_layout},
                          {"SG_", &Reader::read_signal},
                          {"BA_DEF_", &Reader::read_attribute_definition},
                          {"VAL_TABLE_", &Reader::read_value_table}});
    read_all(statements, {{"BA_DEF_DEF_", &Reader::read_attribute_default}});
    read_all(statements, {{"CM_", &Reader::read_comment},
                          {"BA_", &Reader::read_attribute},
                          {"VAL_", &Reader::read_labels},
                          {"SIG_VALTYPE_", &Reader::read_float_type},
                          {"SG_MUL_VAL_", &Reader::read_selectors}});
    for (auto& [name, long_name] : long_names_) *name = std::move(long_name);
    for (Layout& layout : database_.layouts) complete(layout, findings_);

    std::stable_sort(findings_.warnings.begin(), findings_.warnings.end(),
                     [](const Warning& left, const Warning& right) { return left.line < right.line; });
    for (const Warning& warning : findings_.warnings) {
      database_.warnings.push_back(cat(database_.path, ':', warning.line, ": ", warning.text));
    }
    return std::move(database_);
  }

 private:
  using Labels = std::map<std::int64_t, std::string>;

  void read_all(std::vector<Statement>& statements,
                const std::map<std::string_view, Status (Reader::*)(Statement&)>& readers) {
    for (Statement& statement : statements) {
      const auto reader = readers.find(statement.keyword());
      if (reader == readers.end()) continue;
      if (const Status read = (this->*reader->second)(statement); !read) {
        findings_.warn(statement.line(), cat(statement.keyword(), " is skipped: ", read.error()));
      }
    }
  }

  static FrameId frame_id(std::int64_t written) {
    const auto id = static_cast<FrameId>(written);
    return id > kMaxStandardId ? id | kExtended : id;
  }

  Status read_layout(Statement& statement) {
    current_ = nullptr;
    const std::int64_t id = CARHOST_TRY(statement.integer("an id"));
    Layout layout;
    layout.id = frame_id(id);
    layout.line = statement.line();
    layout.name = CARHOST_TRY(statement.word("a name"));
    CARHOST_TRY(statement.expect(":"));
    const std::int64_t size = CARHOST_TRY(statement.integer("a length"));
    if (id == kOrphanageId || layout.name == "VECTOR__INDEPENDENT_SIG_MSG") {
      orphanage_.id = layout.id;
      current_ = &orphanage_;
      return {};
    }
    if (size < 0) return invalid_argument("its length is negative");
    layout.size = static_cast<std::size_t>(size);
    layout.fd = layout.size > kMaxClassicSize;
    if (id < 0 || (id & ~std::int64_t{kExtended}) > kMaxExtendedId) {
      return invalid_argument(id, " is not a CAN id");
    }
    if (layout.id != id) {
      findings_.warn(layout.line,
                     cat(layout.name, ": ", hex(id), " lacks the flag of a 29-bit id, and is taken as one"));
    }
    if (layout.size > kMaxFdSize)
      findings_.fault(layout, layout.line, cat(size, " bytes do not fit one frame"));
    if (const auto twin = database_.index_by_id.find(layout.id); twin != database_.index_by_id.end()) {
      Layout& earlier = database_.layouts[twin->second];
      findings_.fault(earlier, layout.line, cat(earlier.name, " and ", layout.name, " have the same id"));
      layout.fault = earlier.fault;
    }
    database_.index_by_id[layout.id] = database_.layouts.size();
    current_ = &database_.layouts.emplace_back(std::move(layout));
    return {};
  }

  Status read_signal(Statement& statement) {
    if (current_ == nullptr) return invalid_argument("it belongs to no message");
    std::string name = CARHOST_TRY(statement.word("a name"));
    Signal& signal = current_->signals.emplace_back();
    signal.name = std::move(name);
    signal.line = statement.line();
    // It stays, so that a mapping that names it is told what is wrong.
    if (const Status read = read_signal_parts(statement, signal); !read) {
      findings_.unreadable(signal, signal.line, read.error().message);
    }
    return {};
  }

  Status read_multiplexing(std::string_view role, Signal& signal) {
    if (role == "m") findings_.warn(signal.line, cat(signal.name, ": 'm' without a number is taken as 'M'"));
    signal.is_multiplexer = role.ends_with('M') || role == "m";
    if (signal.is_multiplexer && role.size() == 1) return {};
    const auto selector = parse_integer(role.substr(1, role.size() - (signal.is_multiplexer ? 2 : 1)));
    if (!role.starts_with('m') || !selector || *selector < 0) {
      return invalid_argument("expected ':', 'M' or 'm' and a number, not '", role, "'");
    }
    signal.selectors = {{static_cast<std::uint64_t>(*selector), static_cast<std::uint64_t>(*selector)}};
    return {};
  }

  Status read_signal_parts(Statement& statement, Signal& signal) {
    if (statement.next_is(Token::WORD)) CARHOST_TRY(read_multiplexing(*statement.word(""), signal));
    CARHOST_TRY(statement.expect(":"));
    const std::int64_t start = CARHOST_TRY(statement.integer("a start bit"));
    CARHOST_TRY(statement.expect("|"));
    const std::int64_t length = CARHOST_TRY(statement.integer("a length"));
    CARHOST_TRY(statement.expect("@"));
    std::string format = CARHOST_TRY(statement.word("a byte order"));
    if (format.size() == 1) format += statement.word("a sign").value_or("");
    if (format != "0+" && format != "0-" && format != "1+" && format != "1-") {
      return invalid_argument("expected a byte order and sign such as '1+', not '", format, "'");
    }
    signal.field = CARHOST_TRY(BitField::make(start, length, format[0] == '0'));
    signal.encoding = format[1] == '-' ? Encoding::SIGNED : Encoding::UNSIGNED;
    CARHOST_TRY(statement.expect("("));
    signal.factor = CARHOST_TRY(statement.number("a factor"));
    CARHOST_TRY(statement.expect(","));
    signal.offset = CARHOST_TRY(statement.number("an offset"));
    CARHOST_TRY(statement.expect(")"));
    if (const Status read = read_limits_and_unit(statement, signal); !read) {
      findings_.warn(signal.line, cat(signal.name, ": its limits or unit are skipped: ", read.error()));
    }
    return {};
  }

  static Status read_limits_and_unit(Statement& statement, Signal& signal) {
    CARHOST_TRY(statement.expect("["));
    const auto minimum = parse_number(CARHOST_TRY(statement.word("a minimum")));
    CARHOST_TRY(statement.expect("|"));
    const auto maximum = parse_number(CARHOST_TRY(statement.word("a maximum")));
    CARHOST_TRY(statement.expect("]"));
    // Editors round the limits of a double to beyond its range, which is to say that there are none.
    if (minimum && maximum) {
      signal.minimum = *minimum;
      signal.maximum = *maximum;
    }
    signal.unit = CARHOST_TRY(statement.string("a unit"));
    return {};
  }

  Result<Layout*> referred_layout(Statement& statement) {
    const std::int64_t written = CARHOST_TRY(statement.integer("a message's id"));
    const auto found = database_.index_by_id.find(frame_id(written));
    if (found != database_.index_by_id.end()) return &database_.layouts[found->second];
    if (!orphanage_.signals.empty() && frame_id(written) == orphanage_.id) return &orphanage_;
    return not_found("no message has the id ", written);
  }

  static Result<Signal*> referred_signal(Statement& statement, Layout& layout) {
    const std::string name = CARHOST_TRY(statement.word("a signal's name"));
    for (Signal& signal : layout.signals) {
      if (signal.name == name) return &signal;
    }
    return not_found(layout.name, " has no signal '", name, "'");
  }

  Result<Signal*> referred_signal(Statement& statement) {
    return referred_signal(statement, *CARHOST_TRY(referred_layout(statement)));
  }

  Status read_comment(Statement& statement) {
    std::string* comment = nullptr;
    if (statement.accept("BO_")) {
      comment = &CARHOST_TRY(referred_layout(statement))->comment;
    } else if (statement.accept("SG_")) {
      comment = &CARHOST_TRY(referred_signal(statement))->comment;
    } else if (statement.accept("BU_")) {
      comment = &database_.node_comments[CARHOST_TRY(statement.word("a node"))];
    }
    if (comment != nullptr) *comment = CARHOST_TRY(statement.string("a text"));
    return {};
  }

  static Result<Labels> read_label_pairs(Statement& statement) {
    Labels labels;
    while (!statement.at_end()) {
      const std::int64_t value = CARHOST_TRY(statement.integer("a value"));
      labels[value] = CARHOST_TRY(statement.string("a label"));
    }
    return labels;
  }

  Status read_value_table(Statement& statement) {
    const std::string name = CARHOST_TRY(statement.word("a name"));
    value_tables_[name] = CARHOST_TRY(read_label_pairs(statement));
    return {};
  }

  Status read_labels(Statement& statement) {
    const bool of_environment_variable = !Statement(statement).integer("");
    if (of_environment_variable) return {};
    Signal* signal = CARHOST_TRY(referred_signal(statement));
    for (const auto& [name, labels] : value_tables_) {
      if (!statement.accept(name)) continue;
      signal->labels = labels;
      return {};
    }
    signal->labels = CARHOST_TRY(read_label_pairs(statement));
    return {};
  }

  Status read_float_type(Statement& statement) {
    Signal& signal = *CARHOST_TRY(referred_signal(statement));
    statement.accept(":");
    const std::int64_t type = statement.integer("").value_or(-1);
    if (type == 1 && signal.field.length() == 32) {
      signal.encoding = Encoding::FLOAT;
    } else if (type == 2 && signal.field.length() == 64) {
      signal.encoding = Encoding::DOUBLE;
    } else if (type != 0) {
      findings_.unreadable(signal, statement.line(),
                           "a float needs type 1 and 32 bits, or type 2 and 64 bits");
    }
    return {};
  }

  static Result<std::vector<Signal::Range>> read_ranges(Statement& statement) {
    std::vector<Signal::Range> ranges;
    do {
      std::string range = CARHOST_TRY(statement.word("a range"));
      while (statement.next_is(Token::WORD)) range += *statement.word("");
      const std::vector<std::string> ends = split(range, '-');
      const auto first = ends.size() == 2 ? parse_integer(ends[0]) : std::nullopt;
      const auto last = ends.size() == 2 ? parse_integer(ends[1]) : std::nullopt;
      if (!first || !last || *first > *last)
        return invalid_argument("'", range, "' is not a range such as 2-5");
      ranges.push_back({static_cast<std::uint64_t>(*first), static_cast<std::uint64_t>(*last)});
    } while (statement.accept(","));
    return ranges;
  }

  Status read_selectors(Statement& statement) {
    Layout& layout = *CARHOST_TRY(referred_layout(statement));
    Signal& signal = *CARHOST_TRY(referred_signal(statement, layout));
    const Result<Signal*> multiplexer = referred_signal(statement, layout);
    auto ranges = multiplexer ? read_ranges(statement) : multiplexer.error();
    if (!ranges) {
      findings_.unreadable(signal, statement.line(), cat("its multiplexing is unknown: ", ranges.error()));
      return {};
    }
    const auto index = static_cast<std::size_t>(*multiplexer - layout.signals.data());
    if (signal.multiplexer != index) signal.selectors.clear();
    signal.multiplexer = index;
    signal.selectors.insert(signal.selectors.end(), ranges->begin(), ranges->end());
    return {};
  }

  Status read_attribute_definition(Statement& statement) {
    if (!statement.accept("BO_")) return {};
    const std::string name = CARHOST_TRY(statement.string("a name"));
    if (!statement.accept("ENUM")) return {};
    while (statement.next_is(Token::STRING)) {
      enums_[name].push_back(*statement.string(""));
      statement.accept(",");
    }
    return {};
  }

  Result<Attribute> read_attribute_value(Statement& statement, const std::string& name) {
    Attribute value;
    if (statement.next_is(Token::STRING)) {
      value.text = *statement.string("");
      value.number = parse_number(value.text).value_or(0);
      return value;
    }
    value.number = CARHOST_TRY(statement.number("a value"));
    const std::vector<std::string>& choices = enums_[name];
    if (value.number >= 0 && value.number < static_cast<double>(choices.size())) {
      value.text = choices[static_cast<std::size_t>(value.number)];
    }
    return value;
  }

  void apply(Layout& layout, const std::string& name, const Attribute& value) {
    if (name == "GenMsgCycleTime") {
      layout.cycle = std::chrono::milliseconds(
          static_cast<std::int64_t>(std::clamp(value.number, 0.0, kLongestCycleMs)));
    } else if (name == "VFrameFormat") {
      layout.fd = layout.size > kMaxClassicSize || value.text.ends_with("_FD");
    } else if (name == "CANFD_BRS") {
      layout.bit_rate_switch = value.text.empty() ? value.number != 0 : value.text != "0";
    } else if (name == "SystemMessageLongSymbol" && !value.text.empty()) {
      long_names_.emplace_back(&layout.name, value.text);
    }
  }

  void apply(Signal& signal, const std::string& name, const Attribute& value) {
    if (name == "GenSigStartValue") {
      signal.start_value = value.number;
    } else if (name == "SystemSignalLongSymbol" && !value.text.empty()) {
      long_names_.emplace_back(&signal.name, value.text);
    }
  }

  Status read_attribute_default(Statement& statement) {
    const std::string name = CARHOST_TRY(statement.string("a name"));
    const Attribute value = CARHOST_TRY(read_attribute_value(statement, name));
    for (Layout& layout : database_.layouts) {
      apply(layout, name, value);
      for (Signal& signal : layout.signals) apply(signal, name, value);
    }
    return {};
  }

  Status read_attribute(Statement& statement) {
    const std::string name = CARHOST_TRY(statement.string("a name"));
    if (statement.accept("BO_")) {
      Layout* layout = CARHOST_TRY(referred_layout(statement));
      apply(*layout, name, CARHOST_TRY(read_attribute_value(statement, name)));
    } else if (statement.accept("SG_")) {
      Signal* signal = CARHOST_TRY(referred_signal(statement));
      apply(*signal, name, CARHOST_TRY(read_attribute_value(statement, name)));
    }
    return {};
  }

  Database database_;
  Findings findings_;
  Layout orphanage_;
  Layout* current_ = nullptr;
  std::map<std::string, Labels> value_tables_;
  std::map<std::string, std::vector<std::string>> enums_;
  /// Statements refer to the short names, so these are put in last.
  std::vector<std::pair<std::string*, std::string>> long_names_;
};
}  // namespace
}  // namespace dbc

Result<Database> parse_dbc(std::string_view text, const std::string& path) {
  return dbc::Reader(path).run(text);
}

Result<Database> load_dbc(const std::string& path) {
  return parse_dbc(CARHOST_TRY(read_text_file(path)), path);
}

}  // namespace carhost::can
