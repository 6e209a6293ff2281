#include "cluster/split_records.h"

#include <algorithm>
#include <tuple>

#include "base/settings.h"
#include "base/utf8.h"

namespace bloomtool {
namespace {

bool has_quotes(const std::vector<InputSpec>& dialects, Quotes quotes) {
  return std::ranges::any_of(dialects, [&](const InputSpec& each) { return each.options.quotes == quotes; });
}

// A split that met no quotes leaves them open, and agrees with one that did.
std::vector<InputSpec> with_quotes_agreed(std::vector<InputSpec> dialects) {
  const auto met = std::ranges::find_if(
      dialects, [](const InputSpec& each) { return each.options.quotes != Quotes::detect; });
  if (met == dialects.end()) return dialects;
  const TableSpec known = met->options;
  for (InputSpec& each : dialects) {
    if (each.options.quotes == Quotes::detect && each.options.delimiter == known.delimiter)
      each.options.quotes = known.quotes;
  }
  return dialects_of(dialects);
}

}  // namespace

void SplitRecords::add(std::size_t input, const std::vector<InputSpec>& records) {
  std::vector<InputSpec>& known = dialects_.at(input);
  for (InputSpec record : records) {
    // A split is told its format, which the user need not have been.
    record.options.format = inputs_[input].options.format;
    known.push_back(std::move(record));
  }
  known = dialects_of(known);
}

std::vector<InputSpec> SplitRecords::finish(const Notify& notify) const {
  std::vector<InputSpec> records = inputs_;
  for (std::size_t input = 0; input < inputs_.size(); ++input) {
    const std::vector<InputSpec> dialects = with_quotes_agreed(dialects_[input]);
    if (dialects.empty()) continue;
    if (has_quotes(dialects, Quotes::none) && has_quotes(dialects, Quotes::field)) {
      notify({"some parts of {} were read with quotes as text and others not; {} or {} settles it",
              printable(inputs_[input].path), setting::kQuotes("none"), setting::kQuotes("field")});
    }
    TableSpec& options = records[input].options;
    const TableSpec& first = dialects[0].options;
    options.comment = first.comment;
    options.ragged = std::ranges::any_of(dialects, [](const InputSpec& each) { return each.options.ragged; });
    if (dialects.size() > 1) {
      records.insert(records.end(), dialects.begin(), dialects.end());
    } else {
      std::tie(options.delimiter, options.header, options.quotes, options.encoding) =
          std::tie(first.delimiter, first.header, first.quotes, first.encoding);
    }
  }
  return records;
}

}  // namespace bloomtool
