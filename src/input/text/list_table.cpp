// Hosts files and lists of checksums.

#include <algorithm>

#include "input/dialect/list_grammars.h"
#include "input/table/line_reader.h"

namespace bloomtool {
namespace {

class ListReader : public LineReader<ListReader> {
 public:
  ListReader(const ListGrammar& grammar, const RowFormat& format) : LineReader(format), grammar_(grammar) {}

  RowBatch* next() override {
    first_of_line_.clear();
    RowBatch* const rows = LineReader::next();
    if (rows != nullptr) rows->first_of_line = first_of_line_;
    return rows;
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
  ListTable(const ListGrammar& grammar, TableInput& input) : Table(input), grammar_(grammar) {
    const TextSample sample = input.sample();
    if (!spec.key_column.empty() && spec.key_column != "1")
      fail(Fault::request, {"{} is {}, which has no columns", format.name, grammar.what},
           {"leave {} out", setting::kKey});
    spec.line_check = LineCheck::none;
    spec.forget_dialect();
    spec.ragged = false;
    spec.header = HeaderRow::absent;
    spec.format = grammar.name;
    spec.kind = sample.is_partial || !trimmed(sample.text).empty() ? TableKind::list : TableKind::empty;
    take_text(input, 0);
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<ListReader>(grammar_, format);
  }
  Message description() const override { return described(std::string(grammar_.what)); }

 private:
  const ListGrammar& grammar_;
};

// A list's look is enough only beside a filter that was built from its format.
template <const ListGrammar& Grammar>
bool is_list_as_before(TableInput& input) {
  const TableSpec& options = input.options;
  const bool has_key_first = &Grammar == &kChecksumsGrammar && options.key_column == "1";
  return std::ranges::count(input.stored.dialects, Grammar.name, &TableSpec::format) > 0 &&
         !options.delimiter && (options.key_column.empty() || has_key_first) &&
         std::ranges::count(data_lines(input.sample(), "#"), &Grammar, grammar_of_line) > 0;
}

template <const ListGrammar& Grammar>
std::unique_ptr<Table> open_list(TableInput& input) {
  return std::make_unique<ListTable>(Grammar, input);
}

}  // namespace

extern const InputFormat kHostsFormat{"hosts", is_list_as_before<kHostsGrammar>, open_list<kHostsGrammar>};
extern const InputFormat kChecksumsFormat{"checksums", is_list_as_before<kChecksumsGrammar>,
                                          open_list<kChecksumsGrammar>};

}  // namespace bloomtool
