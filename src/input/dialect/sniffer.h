#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/dialect/header_search.h"

namespace bloomtool {

// What the start of an input shows it to be.
struct Sniffed {
  Dialect dialect;
  bool is_table = false;
  bool has_rows = false;
  bool is_ragged = false;
  std::size_t columns = 1;
  std::vector<std::string> header;  // empty if there is none
  std::vector<std::string> first_row;
  std::vector<bool> holds_imdb_ids;           // for each column
  std::optional<std::size_t> imdb_id_column;  // in headerless ratings, where the rating comes next
  std::size_t header_start = 0;
  std::size_t data_start = 0;
  HeaderProof header_proof = HeaderProof::none;
  bool declares_delimiter = false;  // by Excel's sep= line
  // As a list does, or as earlier inputs did. Nothing in the sample speaks against it, but later rows may.
  bool keeps_quotes_by_default = false;
  std::vector<Message> doubts;  // for the user: other ways to read it, and the options that choose

  // The first column of that name.
  std::optional<std::size_t> first_named(std::string_view name) const { return index_of_name(header, name); }
  // False beyond the table.
  bool has_imdb_ids_in(std::size_t column) const {
    return column < holds_imdb_ids.size() && holds_imdb_ids[column];
  }
};

char sniff_newline(std::string_view sample);
// Guesses what `options` leave open, from the sample alone. Throws, naming the option that settles it, when
// the delimiter is ambiguous.
Sniffed sniff(const TextSample& sample, const TableSpec& options, const Expectation& expected);

}  // namespace bloomtool
