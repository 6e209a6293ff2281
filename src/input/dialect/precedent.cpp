#include "input/dialect/precedent.h"

#include <algorithm>

#include "base/settings.h"

namespace bloomtool {
namespace {

template <typename Item>
void add_once(std::vector<Item>& items, const Item& item) {
  if (std::find(items.begin(), items.end(), item) == items.end()) items.push_back(item);
}

}  // namespace

Precedent::Precedent(const ColumnRules& rules, std::span<const InputSpec> records)
    : origin_(rules.origin), key_(rules.key), table_delimiter_(rules.delimiter) {
  if (origin_ == KeyOrigin::column) delimiters_.push_back(rules.delimiter);
  const std::optional<char> first =
      origin_ == KeyOrigin::undecided ? std::nullopt : std::optional(rules.delimiter);
  for (const InputSpec& record : records) take(record.options, first);
}

void Precedent::take(const TableSpec& record, std::optional<char> first_delimiter) {
  add_once(formats_, record.format);
  if (!record.comment.value_or("").empty()) comment_ = record.comment;
  had_ragged_rows_ |= record.ragged;
  // A record that names no delimiter holds only what was typed, which went with the first table's.
  const std::optional<char> delimiter = record.delimiter ? record.delimiter : first_delimiter;
  // That a list has no delimiter, header or quotes is what makes it a list, and says nothing of tables.
  const bool is_list = delimiter == kNoDelimiter && origin_ != KeyOrigin::undecided &&
                       !(origin_ == KeyOrigin::column && first_delimiter == kNoDelimiter);
  if (record.delimiter && !is_list) add_once(delimiters_, *record.delimiter);
  if (record.quotes != Quotes::detect && !(is_list && record.quotes == Quotes::none))
    add_once(quotings_, {delimiter, record.quotes});
  had_headerless_table_ |= record.header == HeaderRow::absent && !is_list;
  if (!first_header_ && !is_list) first_header_ = record.header;
  if (is_utf16(record.encoding) && utf16_ == Encoding::detect) utf16_ = record.encoding;
  if (is_single_byte(record.encoding) && single_byte_ == Encoding::detect) single_byte_ = record.encoding;
}

Precedent Precedent::without_dialects() const {
  Precedent rest = *this;
  rest.quotings_.clear();
  rest.had_headerless_table_ = false;
  return rest;
}

bool Precedent::has_delimiter(char delimiter) const {
  return std::find(delimiters_.begin(), delimiters_.end(), delimiter) != delimiters_.end();
}

bool Precedent::had_format(std::string_view name) const {
  return std::find(formats_.begin(), formats_.end(), name) != formats_.end();
}

std::vector<Quotes> Precedent::quotes_beside(char delimiter) const {
  std::vector<Quotes> found;
  for (const Quoting& each : quotings_) {
    if (each.delimiter.value_or(delimiter) == delimiter) add_once(found, each.quotes);
  }
  return found;
}

std::vector<Message> Precedent::contrast(const Precedent& other, const std::string& own_name,
                                         const std::string& other_name) const {
  std::vector<Message> warnings;
  const std::vector<Quotes> own = quotes_beside(table_delimiter_);
  for (const Quotes theirs : other.quotes_beside(table_delimiter_)) {
    if (own.empty() || std::find(own.begin(), own.end(), theirs) != own.end()) continue;
    warnings.push_back(
        {"{} was read as with {} and {} as with {}, so they may hold a key in quotes differently; if they "
         "are shares of one table, build both with the same {}",
         own_name, setting::kQuotes(name_of(own[0], kQuotesNames)), other_name,
         setting::kQuotes(name_of(theirs, kQuotesNames)), setting::kQuotes});
  }
  return warnings;
}

}  // namespace bloomtool
