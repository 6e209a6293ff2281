#pragma once

// Seeded rows under the rules for parts, normal forms and groups, in the forms that they may be saved in. It
// shares no code with the readers.

#include <cstdint>
#include <random>
#include <string>
#include <vector>

namespace bloomtool::testing {

// A value, by its place in a list of words that differ under every rule.
struct FormRow {
  std::size_t first;
  std::size_t last;
  std::string kind;
};
using FormRows = std::vector<FormRow>;

class ModelForms {
 public:
  enum class Grouping : std::uint8_t { none, column, file };

  explicit ModelForms(std::uint32_t seed);

  // The options for keys and groups, and for reading text.
  std::string rule_options() const;
  std::string text_options() const;
  // Each call draws new spellings, of those that the rules take for the same.
  std::string key_of(const FormRow& row);
  std::string plain_tsv(const FormRows& rows) const;
  // As text under text_options(), or as JSON.
  std::string file_of(const FormRows& rows, bool must_be_text);
  // A filter for a shell that packs a file, or leaves it as it is.
  std::string packer();
  std::size_t below(std::size_t bound) { return random_() % bound; }

  FormRows rows;
  FormRows strangers;
  Grouping grouping;

 private:
  std::string spelling(std::size_t word);
  std::string csv_of(const FormRows& chosen);
  std::string json_of(const FormRows& chosen);

  std::mt19937 random_;
  std::string normal_form_;
  bool ignores_case_;
  bool has_two_parts_;
  bool has_backslashes_;
  bool is_ragged_;
  std::string comment_;
};

}  // namespace bloomtool::testing
