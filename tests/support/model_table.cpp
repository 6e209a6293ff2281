#include "support/model_table.h"

#include <algorithm>
#include <array>
#include <set>

namespace bloomtool::testing {
namespace {

const ModelRow kHeader{"user", "kind", "note"};

// All in Latin-1, so that every encoding can hold them. The last two are also the UTF-8 of other letters.
const std::vector<std::string> kAwkwardValues{
    "user",       "User",   "kind",        "note",    "tconst",     "tt0000001", "5.5",
    "17",         "a,b",    "a;b",         "a|b",     "a:b",        "a\tb",      "a b",
    "a,user",     "user;x", "x\tuser",     "\"a,b\"", "\"x\"",      "x",         "\"Go\" home",
    "5\" disk",   "\"open", "shut\"",      "\"\"",    "two\nlines", "#remark",   "sep",
    "{\"a\": 1}", "[1,2]",  "back\\slash", "NA",      "café",       "Ã©",        "Â£5"};

}  // namespace

ModelTable::ModelTable(std::uint32_t seed)
    : random_(seed),
      delimiter_(any_of<std::string>({"\t", "\t", "\t", ",", ",", ";", "|", ":", " ", ""})),
      quoting_(any_of<Quoting>({Quoting::never, Quoting::if_needed, Quoting::always})),
      has_header_(below(2) == 0),
      is_grouped_(!delimiter_.empty() && below(3) == 0),
      is_key_first_(delimiter_.empty() || below(2) == 0),
      line_end_(any_of<std::string>({"\n", "\n", "\n", "\r\n", "\r\n", "\r"})),
      encoding_(any_of<std::string>({"utf-8", "utf-8", "utf-8", "utf-8", "utf-16le", "utf-16be", "latin-1"})),
      has_mark_(encoding_ != "latin-1" && below(3) == 0) {
  // One table in twelve is longer than the sample that dialects are judged by, and awkward only at its end.
  const std::size_t plain = seed % 12 == 0 ? 6000 : 0;
  const std::size_t members = plain + 2 + below(12);
  std::set<std::string> keys;
  while (keys.size() < members + 4) {
    const bool is_plain = keys.size() < plain;
    const std::string key =
        is_plain || below(5) == 0 ? "member" + std::to_string(keys.size()) : awkward_value();
    if (!keys.insert(key).second) continue;
    (keys.size() <= members ? rows_ : strangers_)
        .push_back({key, any_of<std::string>({"red", "blue", is_plain ? "red" : "kind"}),
                    is_plain || below(2) == 0 ? std::to_string(below(99)) : awkward_value()});
  }
}

bool ModelTable::can_write(const std::string& value) const {
  const auto holds = [&](const std::string& any) { return value.find_first_of(any) != std::string::npos; };
  if (holds("\n") && (line_end_ == "\r" || is_line_bound() || quoting_ == Quoting::never)) return false;
  // Alone on its line, this is how any CSV writes an empty row.
  if (delimiter_.empty() && value == "\"\"") return quoting_ != Quoting::never;
  // Between blanks, quotes hold blanks but no quote.
  if (delimiter_ == " ") return quoting_ == Quoting::never ? !holds(" \t") : !holds("\"");
  return !holds(delimiter_) || (quoting_ != Quoting::never && !is_line_bound());
}

std::string ModelTable::awkward_value() {
  for (;;) {
    if (std::string value = any_of(kAwkwardValues); can_write(value)) return value;
  }
}

std::string ModelTable::field_of(const std::string& value) const {
  const bool needs_quotes =
      value.find_first_of("\",\n" + delimiter_ + (delimiter_ == " " ? "\t" : "")) != std::string::npos;
  if (quoting_ == Quoting::never || (quoting_ == Quoting::if_needed && !needs_quotes)) return value;
  std::string field = "\"";
  for (const char c : value) field.append(c == '"' ? 2 : 1, c);
  return field + "\"";
}

std::string ModelTable::line_of(const ModelRow& row) const {
  if (delimiter_.empty()) return field_of(row.key) + line_end_;
  const std::string line = field_of(is_key_first_ ? row.key : row.other) + delimiter_ +
                           field_of(is_key_first_ ? row.other : row.key);
  return line + (is_grouped_ ? delimiter_ + field_of(row.group) : "") + line_end_;
}

std::string ModelTable::encoded(const std::string& utf8) const {
  if (encoding_ == "utf-8") return (has_mark_ ? "\xef\xbb\xbf" : "") + utf8;
  std::string bytes = !has_mark_ ? "" : encoding_ == "utf-16le" ? "\xff\xfe" : "\xfe\xff";
  for (std::size_t i = 0; i < utf8.size(); ++i) {
    char code = utf8[i];
    if ((code & 0x80) != 0) code = static_cast<char>((code & 3) << 6 | (utf8[++i] & 0x3f));
    if (encoding_ == "utf-16be") bytes += '\0';
    bytes += code;
    if (encoding_ == "utf-16le") bytes += '\0';
  }
  return bytes;
}

std::string ModelTable::file_of(const ModelRows& rows) const {
  std::string text = has_header_ ? line_of(kHeader) : "";
  for (const ModelRow& row : rows) text += line_of(row);
  return encoded(text);
}

std::string ModelTable::options_to_repeat(const std::string& file) const {
  const bool passes_for_utf8 = encoding_ == "latin-1" && file.find_first_of("\xc2\xc3") != std::string::npos;
  const bool has_turned_header = has_header_ && std::ranges::any_of(rows_, [](const ModelRow& row) {
                                   return row.key == kHeader.other && row.other == kHeader.key;
                                 });
  // A filter of one column refuses what looks like JSON or a TSV, since whole rows would match nothing.
  const bool passes_for_table =
      delimiter_.empty() && std::ranges::any_of(std::array{"{", "a\t", "x\t"}, [&](const char* start) {
        return file.starts_with(encoded(start));
      });
  return (passes_for_utf8 ? " --encoding " + encoding_ : "") + (has_turned_header ? " --header" : "") +
         (passes_for_table ? " -d none" : "");
}

std::string ModelTable::least_options() const {
  std::string options = std::string(" --key ") + (has_header_ ? "user" : is_key_first_ ? "1" : "2");
  if (is_grouped_) options += has_header_ ? " --group kind" : " --group 3";
  // To ask for a column of a list by its number is to invite a split.
  if (delimiter_.empty() && !has_header_) options += " -d none";
  if (delimiter_ == ":" || delimiter_ == " ") options += " -d '" + delimiter_ + "'";
  const bool has_enclosed_key = std::ranges::any_of(
      rows_, [](const ModelRow& row) { return row.key.starts_with('"') && row.key.ends_with('"'); });
  if (quoting_ == Quoting::never && (has_enclosed_key || (!delimiter_.empty() && delimiter_ != "\t")))
    options += " --quotes none";
  return options + (encoding_ != "utf-8" && !has_mark_ ? " --encoding " + encoding_ : "");
}

std::string ModelTable::answers_to(const std::string& messages) const {
  const auto names = [&](const char* option) { return messages.find(option) != std::string::npos; };
  std::string options;
  if (names("--delimiter") || names("--lines"))
    options += " -d '" + (delimiter_.empty() ? "none" : delimiter_) + "'";
  if (names("--quotes"))
    options += quoting_ == Quoting::never ? " --quotes none"
               : is_line_bound()          ? " --quotes field"
                                          : " --quotes csv";
  if (names(has_header_ ? "--header" : "--no-header")) options += has_header_ ? " --header" : " --no-header";
  return options + (names("--encoding") ? " --encoding " + encoding_ : "");
}

std::string ModelTable::all_options() const {
  return least_options() + (is_grouped_ ? "" : " --no-group") + " --match-case" +
         answers_to("--delimiter --quotes --header --no-header --encoding");
}

// The standard library's shuffle differs from one implementation to the next.
void ModelTable::shuffle(ModelRows& rows) {
  for (std::size_t i = rows.size(); i > 1; --i) std::swap(rows[i - 1], rows[below(i)]);
}

ModelRows ModelTable::subset_of(ModelRows rows) {
  constexpr std::size_t kLast = 20;
  if (rows.size() > kLast && below(4) > 0) rows.erase(rows.begin(), rows.end() - kLast);
  shuffle(rows);
  rows.resize(below(2) == 0 ? 1 : 1 + below(rows.size()));
  return rows;
}

std::vector<ModelRows> ModelTable::pieces() {
  std::vector<ModelRows> all(1);
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    if (i > 0 && i + 12 >= rows_.size() && below(3) == 0) all.emplace_back();
    all.back().push_back(rows_[i]);
  }
  return all;
}

std::vector<std::string> keys_in(const ModelRows& rows) {
  std::vector<std::string> keys;
  keys.reserve(rows.size());
  for (const ModelRow& row : rows) keys.push_back(row.key);
  return keys;
}

}  // namespace bloomtool::testing
