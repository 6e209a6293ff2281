#pragma once

// How rows become keys and groups. The reader applies these and a filter stores them, so they live below
// both. The numbers of the enumerators are written to files.

#include <array>
#include <bitset>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bloomtool {

enum class KeyOrigin : std::uint8_t {
  undecided,  // no row has been seen, or the file's format records no rules
  column,
  lines,  // asked for
  list,   // lines, because the input was not a table
};
enum class CaseFolding : std::uint8_t { none, ascii, unicode };
// Whose rule says where a capital sigma ends a word, and so lowers to a final sigma.
enum class FinalSigma : std::uint8_t { never, python, java };
enum class NormalForm : std::uint8_t { none, nfc, nfkc, standard };
enum class KeyType : std::uint8_t { text, int64, bytes, host };
enum class Rounding : std::uint8_t { none, half_up, half_even, floor, ceil };
enum class HeaderRow : std::uint8_t { detect, present, absent };
enum class Quotes : std::uint8_t { detect, none, csv, field, backslash };
enum class Encoding : std::uint8_t { detect, utf8, utf16le, utf16be, windows1252, latin1 };

// As options and JSON spell them, in the enumerators' order.
inline constexpr std::array<std::string_view, 4> kKeyOriginNames{"undecided", "column", "lines", "list"};
inline constexpr std::array<std::string_view, 3> kCaseFoldingNames{"none", "ascii", "unicode"};
inline constexpr std::array<std::string_view, 4> kNormalFormNames{"none", "nfc", "nfkc", "standard"};
inline constexpr std::array<std::string_view, 4> kKeyTypeNames{"text", "int64", "bytes", "host"};
inline constexpr std::array<std::string_view, 5> kRoundingNames{"none", "half-up", "half-even", "floor",
                                                                "ceil"};
inline constexpr std::array<std::string_view, 5> kQuotesNames{"auto", "none", "csv", "field", "backslash"};
inline constexpr std::array<std::string_view, 6> kEncodingNames{"auto",     "utf-8",        "utf-16le",
                                                                "utf-16be", "windows-1252", "latin-1"};

template <typename Enum, std::size_t Count>
constexpr std::string_view name_of(Enum value, const std::array<std::string_view, Count>& names) {
  return names[static_cast<std::size_t>(value)];
}

inline constexpr char kNoDelimiter = '\0';
inline constexpr char kBlanks = ' ';  // as a delimiter: any run of spaces and tabs
// The delimiters that options and messages call by a name.
inline constexpr std::pair<char, std::string_view> kDelimiterNames[] = {
    {'\t', "tab"}, {',', "comma"},     {';', "semicolon"},
    {'|', "pipe"}, {kBlanks, "space"}, {kNoDelimiter, "none"}};

inline constexpr std::size_t kMaxColumns = 100'000;
inline constexpr std::size_t kMaxKeyParts = 32;
inline constexpr std::size_t kMaxCommentMarkBytes = 8;
inline constexpr std::size_t kMaxGroups = 100'000;
inline constexpr std::string_view kSoleGroup = "all";
inline constexpr std::string_view kMissingGroup = "(none)";  // of the keys whose rows name none

// The kinds of key that a filter of hosts may hold: a bit for each prefix length, and for each sort of name.
// A question tries only those.
using HostKinds = std::bitset<192>;
inline const HostKinds kAllHostKinds = ~HostKinds();

struct Column {
  std::string name;          // empty without a header
  std::uint32_t number = 0;  // from 1
};

// How a key as written becomes the bytes that are hashed. Every lookup must apply these. The defaults are
// those of a new filter of ours.
struct KeyRules {
  KeyType key_type = KeyType::text;
  bool trim = true;
  CaseFolding folding = CaseFolding::none;
  // With Unicode folding the whole mapping travels with the filter, so that no library upgrade can change it.
  std::string unicode_version;
  std::string fold_table;
  FinalSigma final_sigma = FinalSigma::never;  // for formats that store no rules
  NormalForm normal_form = NormalForm::standard;
  // Unicode never changes a character's normal form once it is assigned. So for NFC and NFKC the filter keeps
  // which were, as the edges of their ranges, and the others stay as they are under any later library.
  std::string normal_version;
  std::vector<std::uint32_t> assigned_edges;
  std::uint32_t parts = 1;  // of a key of several columns
  bool subdomains = false;  // every name among hosts covers those below it
  // These two say nothing of where a key is, and so may differ between rules that go together.
  HostKinds host_kinds = kAllHostKinds;
  bool are_questions = false;  // the keys that are being read, rather than entries. No filter stores it.

  bool has_host_entries() const { return key_type == KeyType::host && !are_questions; }
  // The lookups that a filter is sized to allow one question.
  unsigned max_tries() const { return key_type == KeyType::host ? 256 : 1; }
};

// The rules that take text exactly as it is, as other systems do.
inline KeyRules verbatim_keys() {
  KeyRules rules;
  rules.trim = false;
  rules.normal_form = NormalForm::none;
  return rules;
}

inline KeyRules for_questions(KeyRules rules) {
  rules.are_questions = true;
  return rules;
}

// Where in a row the key and the group are, and how the group gets its name.
struct ColumnRules {
  KeyOrigin origin = KeyOrigin::undecided;
  Column key;
  std::vector<Column> later_keys{};  // of a key of several columns
  char delimiter = kNoDelimiter;     // of the table that was built from

  bool grouped = false;
  bool by_file = false;  // each input is a group, and no column is
  Column group;          // its number is 0 if a folder's name gave it
  Rounding rounding = Rounding::none;
  bool ratings = false;  // the groups are those of imdb/preset.h
};

// All that it takes to turn rows into keys and groups.
struct RowRules : KeyRules, ColumnRules {};

// What an input's rows are made of.
enum class TableKind : std::uint8_t {
  empty,      // it has no rows
  list,       // lines, each of which is a key or holds some
  delimited,  // fields between delimiters
  columnar,   // named columns, of which only those that are needed are read
  objects,    // the same, but the members have no order
};

// The rows that stop the run, since they show that the input may be something else than its spec says.
enum class LineCheck : std::uint8_t {
  none,
  list,    // those of a hosts file, of checksums, of a quoted column or of a table, and names with remarks
  csv,     // those that end inside a quoted field
  header,  // the header again, with its columns in another order
};

// How one input is read. Options fill in some of its first part, resolve() fills in the rest, a filter stores
// the first part, and a cluster's task is sent all of it. `detect` and an absent value mean unknown.
struct TableSpec {
  std::string format;  // the name of an input format; empty if the content shows it
  std::optional<char> delimiter;
  HeaderRow header = HeaderRow::detect;
  Quotes quotes = Quotes::detect;
  Encoding encoding = Encoding::detect;  // naming UTF-8 lets invalid keys through to the key rules
  std::uint64_t skip_rows = 0;
  bool skip_bad_rows = false;
  bool decimal_comma = false;
  bool ragged = false;
  std::optional<std::string> comment;  // what a comment starts with; empty for none
  std::string key_column;              // as the user named them
  std::string group_column;

  TableKind kind = TableKind::empty;  // before resolve(), the kind that the command insists on, if any
  char newline = '\n';
  std::uint32_t width = 1;             // the number of columns
  std::vector<std::string> names;      // of the columns. Without a header they may come from the first row.
  std::vector<std::string> first_row;  // of data
  std::uint64_t title_lines = 0;       // after `skip_rows`, and above the header or the data
  std::uint64_t header_lines = 0;
  std::vector<std::uint32_t> key;  // the indexes of its columns
  std::optional<std::uint32_t> group;
  std::optional<std::string> fixed_group;  // the value of every row, where no column has it
  LineCheck line_check = LineCheck::none;
  char checked_delimiter = kNoDelimiter;  // of the table that `line_check` looks for
  bool checks_totals = false;             // a row of totals is a bad row
  bool checks_escapes = false;            // the quotes are a guess, and may be Spark's
  std::string affix;  // that a list's keys share: the zone of RPZ's names, or the first digits of checksums
  bool has_adblock_rules = false;

  bool is_resolved() const { return !key.empty(); }
  bool has_rows() const { return kind != TableKind::empty; }
  bool is_table() const { return kind >= TableKind::delimited; }
  bool is_projected() const { return kind >= TableKind::columnar; }
  // Whether the first row is data, and yet gave the columns their names, since it looks like a header.
  bool is_named_by_first_row() const { return !names.empty() && names == first_row; }
  // Leaves the delimiter, header and quotes to be found anew.
  void forget_dialect() {
    delimiter.reset();
    header = HeaderRow::detect;
    quotes = Quotes::detect;
  }
};

struct InputSpec {
  // As typed; "-" is standard input. A record has only the last name, or none if it keeps only the dialect.
  std::string path;
  TableSpec options;
  bool is_stream = false;  // it cannot be read again
  bool is_record = false;  // the options are what a filter recorded of this input, not what the user gave
  std::string folder{};  // of a record, with its last slash, where that is known. No filter's bytes hold it.
};

constexpr bool lists_characters(NormalForm form) {
  return form == NormalForm::nfc || form == NormalForm::nfkc;
}
// Whether quotes may hold delimiters and line breaks.
constexpr bool spans_lines(Quotes quotes) { return quotes == Quotes::csv || quotes == Quotes::backslash; }
constexpr bool is_utf16(Encoding encoding) {
  return encoding == Encoding::utf16le || encoding == Encoding::utf16be;
}

std::vector<std::string> paths_of(const std::vector<InputSpec>& inputs);
// Moves all of the path but its last name to `folder`, or drops that if it may hold a URL's credentials.
InputSpec with_folder_apart(InputSpec record);
// The records that name an input.
std::vector<InputSpec> named_inputs(std::vector<InputSpec> records);
// Keeps the first of those that name the same input, read in the same way.
std::vector<InputSpec> without_repeats(const std::vector<InputSpec>& records);
// The first release recorded only what was typed, so none of its records says whether there was a header.
bool are_from_first_release(const std::vector<InputSpec>& records);
// For inputs that no longer account for a filter's keys: their dialects, each once, without their names.
std::vector<InputSpec> dialects_of(const std::vector<InputSpec>& records);
// What a filter stores of the inputs. `read` has, for each, the dialects of its tables that had rows.
std::vector<InputSpec> records_of(std::vector<InputSpec> inputs,
                                  const std::vector<std::vector<InputSpec>>& read);

// Names the first difference that would put a key elsewhere under the two sets of rules.
std::optional<std::string> key_rules_difference(const KeyRules& a, const KeyRules& b);
std::optional<std::string> rules_difference(const RowRules& a, const RowRules& b);

// Where a group stands among groups that are numbers, of which kMissingGroup is the last.
std::optional<double> rank_of_group(std::string_view name);

// A column as an option names it.
Column column_from(std::string_view name_or_number);
// Those of a key of several columns; empty unless the text has commas, with a column between each two.
std::vector<Column> columns_from(std::string_view list);
// Column names match regardless of case, spaces and underscores.
bool same_column_name(std::string_view a, std::string_view b);
// The first of the names that matches so.
std::optional<std::size_t> index_of_name(const std::vector<std::string>& names, std::string_view name);

}  // namespace bloomtool
