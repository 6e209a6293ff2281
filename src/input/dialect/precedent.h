#pragma once

#include <span>
#include <vector>

#include "base/message.h"
#include "rules/rules.h"

namespace bloomtool {

// How the keys so far were read: the facts that a filter stores, and those that this run's first input
// settled.
class Precedent {
 public:
  Precedent() = default;
  Precedent(const ColumnRules& rules, std::span<const InputSpec> records);

  // For an input that has a record of its own, which says all but how stray bytes were decoded.
  Precedent without_dialects() const;

  KeyOrigin origin() const { return origin_; }
  const Column& key() const { return key_; }
  // That of the table which settled the rules comes first.
  const std::vector<char>& delimiters() const { return delimiters_; }
  bool has_delimiter(char delimiter) const;
  // Each way in which quotes were read beside that delimiter. Empty if that is unknown.
  std::vector<Quotes> quotes_beside(char delimiter) const;
  bool had_headerless_table() const { return had_headerless_table_; }
  // The first table had no header, so any names of its columns are IMDb's, given by their look.
  bool has_names_by_look() const { return first_header_ == HeaderRow::absent; }
  // Those of the latest input that had any.
  const std::optional<std::string>& comment() const { return comment_; }
  bool had_ragged_rows() const { return had_ragged_rows_; }
  bool had_format(std::string_view name) const;
  // `detect` if no input had such an encoding.
  Encoding utf16() const { return utf16_; }
  Encoding single_byte() const { return single_byte_; }

  // Warnings, for two filters that are merged, of readings under which they may hold one key differently.
  std::vector<Message> contrast(const Precedent& other, const std::string& own_name,
                                const std::string& other_name) const;

 private:
  struct Quoting {
    std::optional<char> delimiter;  // none before any row has been seen
    Quotes quotes;

    bool operator==(const Quoting&) const = default;
  };

  void take(const TableSpec& record, std::optional<char> first_delimiter);

  KeyOrigin origin_ = KeyOrigin::undecided;
  Column key_;
  char table_delimiter_ = kNoDelimiter;
  std::vector<char> delimiters_;
  std::vector<Quoting> quotings_;
  bool had_headerless_table_ = false;
  bool had_ragged_rows_ = false;
  std::optional<std::string> comment_;
  std::vector<std::string> formats_;
  std::optional<HeaderRow> first_header_;
  Encoding utf16_ = Encoding::detect;
  Encoding single_byte_ = Encoding::detect;
};

}  // namespace bloomtool
