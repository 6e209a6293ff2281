// Blocklists, hosts files and lists of checksums.

#include <algorithm>

#include "input/dialect/list_grammars.h"
#include "input/table/line_reader.h"

namespace bloomtool {
namespace {

class ListReader : public LineReader<ListReader> {
 public:
  ListReader(const ListGrammar& grammar, const Table& table, KeyType key_type)
      : LineReader(table.format),
        grammar_(grammar),
        has_text_keys_(key_type != KeyType::host),
        found_{table.spec} {}

  RowBatch* next() override {
    first_of_line_.clear();
    RowBatch* const rows = LineReader::next();
    if (rows != nullptr) rows->first_of_line = first_of_line_;
    return rows;
  }

  Message take_line(std::string_view content, std::string_view raw, std::uint64_t line) {
    found_.keys.clear();
    found_.blocks_nothing = false;
    found_.is_indented = is_blank(raw[0]);
    for (const char end : {'\r', '\n', '\0'}) {
      if (content.find(end) != std::string_view::npos)
        return text("{} has {} inside, and may be several lines", excerpt(content),
                    end == '\0' ? "a zero byte" : "another kind of line end");
    }
    if (!content.starts_with('#') && !grammar_.parse(content, found_))
      return text("{} is not {}", excerpt(content), grammar_.expected);
    rows_blocking_nothing += static_cast<std::uint64_t>(found_.blocks_nothing);
    const auto first_row = static_cast<std::uint32_t>(rows_.rows());
    const auto add = [&](std::string_view key) {
      rows_.add_field(key);
      rows_.end_row(raw, line);
      first_of_line_.push_back(first_row);
    };
    for (const auto& [key, prefix] : found_.keys) {
      add(prefix.empty() ? key : key_.assign(prefix).append(key));
      // As text, a name with the root's dot is another key.
      if (has_text_keys_ && key.size() > 1 && key.ends_with('.')) add(key.substr(0, key.size() - 1));
    }
    return {};
  }

 private:
  const ListGrammar& grammar_;
  bool has_text_keys_;
  ListLine found_;
  std::string key_;
  std::vector<std::uint32_t> first_of_line_;
};

class ListTable : public Table {
 public:
  ListTable(const ListGrammar& grammar, TableInput& input) : Table(input), grammar_(grammar) {
    const TextSample sample = input.sample();
    if (!spec.key_column.empty() && spec.key_column != "1")
      fail(Fault::request, {"{} is {}, which has no columns", format.name, grammar.what},
           {"leave {} out", setting::kKey});
    if (grammar.survey != nullptr && !spec.is_resolved())
      grammar.survey(format.name, data_lines(sample, "#"), spec);
    spec.line_check = LineCheck::none;
    spec.forget_dialect();
    spec.ragged = false;
    spec.header = HeaderRow::absent;
    spec.format = grammar.name;
    spec.kind = sample.is_partial || !trimmed(sample.text).empty() ? TableKind::list : TableKind::empty;
    take_text(input, 0);
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<ListReader>(grammar_, *this, run_.request.rules.key_type);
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
  if (std::ranges::count(input.stored.dialects, Grammar.name, &TableSpec::format) == 0 || options.delimiter ||
      !(options.key_column.empty() || has_key_first))
    return false;
  // A plain list of hosts is a blocklist too, but a log that is asked about is none.
  if (&Grammar == &kBlocklistGrammar && input.run.request.rules.has_host_entries()) return true;
  return std::ranges::count(data_lines(input.sample(), "#"), &Grammar, grammar_of_line) > 0;
}

template <const ListGrammar& Grammar>
std::unique_ptr<Table> open_list(TableInput& input) {
  return std::make_unique<ListTable>(Grammar, input);
}

}  // namespace

extern const InputFormat kBlocklistFormat{"blocklist", is_list_as_before<kBlocklistGrammar>,
                                          open_list<kBlocklistGrammar>};
extern const InputFormat kHostsFormat{"hosts", is_list_as_before<kHostsGrammar>, open_list<kHostsGrammar>};
extern const InputFormat kChecksumsFormat{"checksums", is_list_as_before<kChecksumsGrammar>,
                                          open_list<kChecksumsGrammar>};

}  // namespace bloomtool
