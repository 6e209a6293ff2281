#include "input/dialect/header_search.h"

#include <algorithm>

#include "base/text.h"
#include "base/utf8.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxRowsAboveHeader = 100;

using Weight = KnownName::Weight;

struct NameInRow {
  const KnownName* name;
  std::size_t column;

  bool is_in_its_place() const { return name->column.number == column + 1; }
};

// The weightiest known name in a row.
std::optional<NameInRow> find_name(const Fields& row, const Expectation& expected) {
  std::optional<NameInRow> best;
  for (const KnownName& known : expected.names) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      const NameInRow found{&known, column};
      const bool counts = known.weight != Weight::hint || known.column.number == 0 || found.is_in_its_place();
      if (!counts || !same_column_name(row[column], known.column.name)) continue;
      if (!best || std::pair(known.weight, found.is_in_its_place()) >
                       std::pair(best->name->weight, best->is_in_its_place()))
        best = found;
    }
  }
  return best;
}

bool has_name(const Fields& row, std::string_view name) { return index_of_name(row, name).has_value(); }

bool heads_imdb_ids(const Fields& row, const SampleRows& below) {
  if (std::any_of(row.begin(), row.end(),
                  [](const std::string& field) { return to_finite(field).has_value(); }))
    return false;
  for (std::size_t column = 0; column < row.size(); ++column) {
    if (same_column_name(row[column], kImdbKey) &&
        (below.rows().empty() ? has_name(row, kImdbRating) : below.holds_imdb_ids(column)))
      return true;
  }
  return false;
}

bool is_comment(const Fields& row) { return row[0].starts_with('#') && row[0].size() > 1; }

class HeaderSearch {
 public:
  HeaderSearch(const TextSample& sample, const Dialect& dialect, const TableSpec& options,
               const Expectation& expected)
      : sample_(sample), dialect_(dialect), options_(options), expected_(expected) {}

  std::optional<FoundHeader> run() {
    for (std::size_t at = 0; at < sample_.text.size() && above_.size() <= kMaxRowsAboveHeader;
         at = sample_.next_line(at)) {
      std::string_view line = sample_.text.substr(at, sample_.next_line(at) - at);
      Fields row = take_row(line, dialect_);
      if (const std::optional<NameInRow> name = may_split(row) ? find_name(row, expected_) : std::nullopt) {
        const SampleRows below(sample_.text.substr(sample_.next_line(at)), dialect_);
        const bool needs_rows = is_comment(row) || !(options_.delimiter || dialect_.delimiter == '\t');
        if (!needs_rows || heads(below, sample_.text[at] == '#')) return judge(at, row, *name, below);
      }
      above_.push_back(std::move(row));
    }
    return std::nullopt;
  }

 private:
  bool may_split(const Fields& row) const {
    return row.size() > 1 && (options_.delimiter || dialect_.delimiter != kBlanks ||
                              (row.size() <= 4 && has_name(row, kImdbKey) && has_name(row, kImdbRating)));
  }

  // Whether the rows below have the delimiter too, and the next is not a likelier header than a remark.
  bool heads(const SampleRows& below, bool is_remark) const {
    return below.rows().empty() ||
           (below.share_split() > 0 && !(is_remark && find_name(below.rows()[0], expected_)));
  }

  std::optional<FoundHeader> judge(std::size_t start, const Fields& row, const NameInRow& name,
                                   const SampleRows& below) const {
    std::size_t full_rows = 0;
    for (const Fields& other : above_) {
      if (is_comment(other) || other.size() < 2) continue;
      if (std::any_of(other.begin(), other.end(), is_imdb_id)) return std::nullopt;
      full_rows += static_cast<std::size_t>(filled_fields(other) >= filled_fields(row));
    }
    if (full_rows > 1 && 2 * full_rows > above_.size()) return std::nullopt;
    if (heads_imdb_ids(row, below)) return FoundHeader{start, HeaderProof::named};
    // A title may hold a delimiter. But under one that is as full as a row, the name must be one that is
    // needed.
    const bool is_needed =
        name.name->weight == Weight::given || (name.name->weight == Weight::stored && name.is_in_its_place());
    if (full_rows > 0 && (!is_needed || options_.header == HeaderRow::present)) return std::nullopt;
    return FoundHeader{start, proof_in(row, below, expected_), doubt_about_titles(row, name)};
  }

  Message doubt_about_titles(const Fields& row, const NameInRow& name) const {
    const auto may_be_data = [&](const Fields& other) {
      return other.size() >= row.size() ? !trimmed(other[name.column]).empty()
                                        : find_name(other, expected_).has_value();
    };
    const auto first = std::find_if(above_.begin(), above_.end(), may_be_data);
    if (first == above_.end()) return "";
    const std::uint64_t titles = options_.skip_rows + above_.size();
    return Message(
        "line {} is taken for the header, since it holds {}, and so line {} is left out though it could be "
        "data; {} confirms that, and {} reads every line",
        titles + 1, excerpt(row[name.column]),
        options_.skip_rows + 1 + static_cast<std::uint64_t>(first - above_.begin()),
        setting::kSkipRows(std::to_string(titles)), setting::kNoHeader);
  }

  const TextSample& sample_;
  const Dialect& dialect_;
  const TableSpec& options_;
  const Expectation& expected_;
  std::vector<Fields> above_;
};

}  // namespace

HeaderProof proof_in(const Fields& row, const SampleRows& below, const Expectation& expected) {
  const std::optional<NameInRow> found = find_name(row, expected);
  if (!found) return HeaderProof::none;
  const bool is_proof =
      found->name->weight != Weight::hint || found->is_in_its_place() || heads_imdb_ids(row, below);
  return is_proof ? HeaderProof::named : HeaderProof::guessed;
}

std::optional<FoundHeader> find_header(const TextSample& sample, const Dialect& dialect,
                                       const TableSpec& options, const Expectation& expected) {
  if (options.header == HeaderRow::absent) return std::nullopt;
  return HeaderSearch(sample, dialect, options, expected).run();
}

}  // namespace bloomtool
