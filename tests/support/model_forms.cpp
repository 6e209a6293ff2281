#include "support/model_forms.h"

#include <array>
#include <nlohmann/json.hpp>

namespace bloomtool::testing {
namespace {

using Tree = nlohmann::ordered_json;

// As it is, decomposed, with compatibility characters, and in upper case.
const std::vector<std::array<std::string, 4>> kWords{
    {"caf\u00e9", "cafe\u0301", "\uff43af\u00e9", "CAF\u00c9"},
    {"\ud55c", "\u1112\u1161\u11ab", "\ud55c", "\ud55c"},
    {"fin", "fin", "\ufb01n", "FIN"},
    {"\u1ec7", "e\u0302\u0323", "\uff45\u0323\u0302", "\u1ec6"},
    {"a,b", "a,b", "a\uff0cb", "A,B"},
    {"say \"x\", then", "say \"x\", then", "say \"x\", then", "SAY \"X\", THEN"},
    {"c:\\temp\\", "c:\\temp\\", "c:\uff3ctemp\\", "C:\\TEMP\\"},
    {"x #y", "x #y", "x\u00a0#y", "X #Y"},
    {"#z", "#z", "#z", "#Z"},
    {"17", "17", "\u00b9\u2077", "17"},
    {"\U0001f600", "\U0001f600", "\U0001f600", "\U0001f600"},
    {"true", "true", "true", "TRUE"}};

}  // namespace

ModelForms::ModelForms(std::uint32_t seed)
    : grouping(static_cast<Grouping>(seed % 3)),
      random_(seed),
      normal_form_(std::array{"none", "nfc", "nfkc"}[below(3)]),
      ignores_case_(below(2) == 0),
      has_two_parts_(below(2) == 0),
      has_backslashes_(below(2) == 0),
      is_ragged_(below(2) == 0),
      comment_(std::array{"", "#", "//"}[below(3)]) {
  for (std::size_t first = 0; first < kWords.size(); ++first) {
    for (std::size_t last = 0; last < (has_two_parts_ ? 3 : 1); ++last) {
      const bool is_member = rows.size() < 2 || below(3) > 0;
      (is_member ? rows : strangers)
          .push_back({first, (first + 5 * last) % kWords.size(), below(2) == 0 ? "red" : "blue"});
    }
  }
}

std::string ModelForms::rule_options() const {
  return " --normalize " + normal_form_ + (ignores_case_ ? " -i" : "") +
         (has_two_parts_ ? " --key first,name.last" : " --key first") +
         std::array{"", " --group kind", " --group-by-file"}[static_cast<std::size_t>(grouping)];
}

std::string ModelForms::text_options() const {
  return std::string(has_backslashes_ ? " --quotes backslash" : "") + (is_ragged_ ? " --ragged" : "") +
         (comment_.empty() ? "" : " --comment '" + comment_ + "'");
}

std::string ModelForms::spelling(std::size_t word) {
  const std::array is_same{true, normal_form_ != "none", normal_form_ == "nfkc", ignores_case_};
  const std::size_t choice = below(4);
  return std::string(below(4) == 0 ? " " : "") + kWords[word][is_same[choice] ? choice : 0];
}

std::string ModelForms::key_of(const FormRow& row) {
  std::string key = spelling(row.first);
  return has_two_parts_ ? key + "\t" + spelling(row.last) : key;
}

std::string ModelForms::plain_tsv(const FormRows& chosen) const {
  std::string text = "first\tname.last\tkind\n";
  for (const FormRow& row : chosen)
    text += kWords[row.first][0] + "\t" + kWords[row.last][0] + "\t" + row.kind + "\n";
  return text;
}

std::string ModelForms::csv_of(const FormRows& chosen) {
  const auto field = [&](const std::string& value) {
    if (value.find_first_of("\",#") == std::string::npos && below(2) == 0) return value;
    std::string quoted = "\"";
    for (const char c : value) {
      if (c == '"' || (c == '\\' && has_backslashes_)) quoted += has_backslashes_ ? '\\' : '"';
      quoted += c;
    }
    return quoted + "\"";
  };
  const auto remark = [&] { return comment_.empty() || below(3) > 0 ? "" : comment_ + " so,\"it goes\n"; };
  std::string text = remark();
  text += comment_.empty() || below(2) == 0 ? "" : comment_ + " ";
  text += "first,kind,name.last,note\n";
  for (const FormRow& row : chosen) {
    text += field(spelling(row.first)) + "," + row.kind + ",";
    text += field(spelling(row.last));
    text += is_ragged_ ? std::array{"\n", ",n\n", ",n,o,p\n"}[below(3)] : ",n\n";
    text += remark();
  }
  return text;
}

std::string ModelForms::json_of(const FormRows& chosen) {
  Tree array = Tree::array();
  for (const FormRow& row : chosen) {
    Tree& object = array.emplace_back(Tree::object());
    if (below(2) == 0) object["kind"] = row.kind;
    const std::string first = spelling(row.first);
    object["first"] = first == "17" ? Tree(17) : first == "true" ? Tree(true) : Tree(first);
    if (below(2) == 0) object["other"] = {{"first", "decoy"}, {"list", {1, nullptr, {{"kind", "decoy"}}}}};
    (below(2) == 0 ? object["name"]["last"] : object["name.last"]) = spelling(row.last);
    object["kind"] = row.kind;
  }
  const bool is_ascii = below(2) == 0;
  if (below(3) == 0) return array.dump(below(2) == 0 ? 2 : -1, ' ', is_ascii);
  std::string text;
  for (const Tree& object : array) text += object.dump(-1, ' ', is_ascii) + (below(3) == 0 ? "\r\n\n" : "\n");
  return text;
}

std::string ModelForms::file_of(const FormRows& chosen, bool must_be_text) {
  return must_be_text || below(2) == 0 ? csv_of(chosen) : json_of(chosen);
}

std::string ModelForms::packer() {
  return std::array{"cat", "cat", "xz -0", "bzip2", "lz4 -q", "lz4 -ql"}[below(6)];
}

}  // namespace bloomtool::testing
