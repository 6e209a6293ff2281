#pragma once

// Seeded tables with awkward keys, in every dialect. It shares no code with the reader, so it can judge it.

#include <cstdint>
#include <random>
#include <string>
#include <vector>

namespace bloomtool::testing {

struct ModelRow {
  std::string key;
  std::string group;
  std::string other;
};
using ModelRows = std::vector<ModelRow>;

class ModelTable {
 public:
  explicit ModelTable(std::uint32_t seed);

  // Every key is different. The strangers are rows of the same kind that the table lacks.
  const ModelRows& rows() const { return rows_; }
  const ModelRows& strangers() const { return strangers_; }
  bool is_grouped() const { return is_grouped_; }
  bool has_header() const { return has_header_; }

  // A file of those rows, under the header if the table has one.
  std::string file_of(const ModelRows& rows) const;
  // The options that leave nothing to guess.
  std::string all_options() const;
  // The right values of those options that the messages name.
  std::string answers_to(const std::string& messages) const;
  // What must be said again for these bytes: Latin-1 may pass for UTF-8, and a row for the header in another
  // order.
  std::string options_to_repeat(const std::string& file) const;
  // Those that name the columns, or say what is never guessed.
  std::string least_options() const;

  std::size_t below(std::size_t bound) { return random_() % bound; }
  // Some of the rows, in any order: at least one, and often just that.
  ModelRows subset_of(ModelRows rows);
  // All the rows, in pieces of at least one.
  std::vector<ModelRows> pieces();

 private:
  enum class Quoting : std::uint8_t { never, if_needed, always };

  template <typename Item>
  Item any_of(const std::vector<Item>& items) {
    return items[below(items.size())];
  }
  void shuffle(ModelRows& rows);
  bool is_line_bound() const { return delimiter_ == "\t" || delimiter_ == " "; }
  bool can_write(const std::string& value) const;
  std::string awkward_value();
  std::string field_of(const std::string& value) const;
  std::string line_of(const ModelRow& row) const;
  std::string encoded(const std::string& utf8) const;

  std::mt19937 random_;
  std::string delimiter_;  // empty for one column
  Quoting quoting_;
  bool has_header_;
  bool is_grouped_;
  bool is_key_first_;
  std::string line_end_;
  std::string encoding_;
  bool has_mark_;
  ModelRows rows_;
  ModelRows strangers_;
};

std::vector<std::string> keys_in(const ModelRows& rows);

}  // namespace bloomtool::testing
