#include "input/lists/list_format.h"

#include "input/table/line_reader.h"

namespace bloomtool {
namespace {

class ListReader : public LineReader<ListReader> {
 public:
  ListReader(const ListGrammar& grammar, const RowFormat& format) : LineReader(format), grammar_(grammar) {}

  const RowBatch* next() override {
    first_of_line_.clear();
    RowBatch* const batch = read_lines();
    if (batch != nullptr) batch->first_of_line = first_of_line_;
    return batch;
  }

  Message take_line(std::string_view content, std::string_view raw, std::uint64_t line) {
    keys_.clear();
    for (const char end : {'\r', '\n', '\0'}) {
      if (content.find(end) != std::string_view::npos)
        return text("{} has {} inside, and may be several lines", excerpt(content),
                    end == '\0' ? "a zero byte" : "another kind of line end");
    }
    if (!content.starts_with('#') && !grammar_.parse(content, keys_))
      return text("{} is not {}", excerpt(content), grammar_.expected);
    first_of_line_.insert(first_of_line_.end(), keys_.size(), static_cast<std::uint32_t>(rows_.rows()));
    for (const std::string_view key : keys_) {
      rows_.add_field(key);
      rows_.end_row(raw, line);
    }
    return {};
  }

 private:
  const ListGrammar& grammar_;
  std::vector<std::string_view> keys_;
  std::vector<std::uint32_t> first_of_line_;
};

class ListTable : public Table {
 public:
  ListTable(const ListGrammar& grammar, Opening& input) : Table(input), grammar_(grammar) {
    options.format = grammar.name;
    folds_case = true;
    sniffed.has_rows = !trimmed(input.sample().text).empty();
    other_reading = {"{} has no columns, so leave {} out", grammar.what, setting::kKey};
    take_lines(input);
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<ListReader>(grammar_, format);
  }
  Message description() const override { return described(std::string(grammar_.what)); }

 private:
  const ListGrammar& grammar_;
};

}  // namespace

std::vector<std::string> keys_if_like(const ListGrammar& grammar, const TextSample& sample) {
  std::vector<std::string> keys;
  std::vector<std::string_view> of_line;
  std::size_t typical = 0;
  std::size_t others = 0;
  for_each_line(sample.text, sample.newline, [&](std::string_view line) {
    line = trimmed(line);
    // Most inputs show at once that they are something else.
    if (line.empty() || line.starts_with('#') || others > typical + 20) return;
    of_line.clear();
    const bool is_sound = grammar.parse(line, of_line);
    // A key alone would be read the same either way.
    if (!is_sound || !(of_line.empty() || of_line[0] == trimmed(without_remark(line, "#"))))
      ++(is_sound && grammar.is_typical(line, of_line) ? typical : others);
    if (is_sound) keys.insert(keys.end(), of_line.begin(), of_line.end());
  });
  return typical > others ? keys : std::vector<std::string>();
}

bool is_list_as_before(const ListGrammar& grammar, Opening& input) {
  const TableSpec& options = input.spec.options;
  return input.precedent.had_format(grammar.name) && !input.spec.is_record && !options.delimiter &&
         (options.key_column.empty() || (options.key_column == "1" && grammar.has_key_first)) &&
         !keys_if_like(grammar, input.sample()).empty();
}

std::unique_ptr<Table> open_list(const ListGrammar& grammar, Opening& input) {
  return std::make_unique<ListTable>(grammar, input);
}

}  // namespace bloomtool
