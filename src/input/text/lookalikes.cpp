#include "input/text/lookalikes.h"

#include "input/dialect/key_contrast.h"
#include "input/lists/list_format.h"
#include "input/text/advice.h"
#include "input/text/comments.h"

namespace bloomtool {
namespace {

bool has_the_key(const Sniffed& reading, const Expectation& expected) {
  const Column& key = expected.key_parts.empty() ? expected.key : expected.key_parts[0];
  return reading.header_proof == HeaderProof::named || (key.name.empty() && key.number <= reading.columns) ||
         (!reading.is_table && !expected.wants_columns);
}

Message as_list_format(const TextSample& sample, const Sniffed* reading, const Opening& input) {
  const Expectation& expected = input.expected;
  const bool is_chosen_column =
      reading != nullptr && reading->columns > 1 && has_the_key(*reading, expected) &&
      (expected.wants_columns || input.precedent.has_delimiter(reading->dialect.delimiter));
  for (const ListGrammar* grammar : {&kHostsGrammar, &kChecksumsGrammar}) {
    const std::vector<std::string> keys =
        is_chosen_column ? std::vector<std::string>() : keys_if_like(*grammar, sample);
    if (keys.empty() || (reading != nullptr && SampledKeys(sample, *reading, expected).keys == keys))
      continue;
    const bool has_other_key = !input.spec.options.key_column.empty() && input.spec.options.key_column != "1";
    return {"it looks like {}; to take {}, give {}{}", grammar->what, grammar->keys,
            setting::kInputFormat(grammar->name),
            has_other_key ? Message(" instead of {}", setting::kKey) : ""};
  }
  return {};
}

Message as_commented(const TextSample& sample, const Sniffed* reading, const Opening& input) {
  const bool is_table = reading == nullptr || reading->columns > 1;
  // Lines above a header are left out anyway.
  const bool is_named = reading != nullptr && reading->header_proof == HeaderProof::named;
  InputSpec spec = input.spec;
  const std::string mark =
      likely_comment_mark(sample.from(is_named ? reading->data_start : 0), !is_named || !is_table);
  spec.options.comment =
      mark.empty() && !is_named && input.expected.wants_columns ? likely_comment_mark(sample, false) : mark;
  if (spec.options.comment->empty()) return {};
  try {
    Sniffed other = resolve_among_comments(sample, spec, input.expected, input.precedent);
    other.dialect.comment = *spec.options.comment;
    const SampledKeys sampled(sample, other, input.expected);
    if (sampled.has_bad_rows || sampled.keys.empty() || !has_the_key(other, input.expected)) return {};
    if (reading != nullptr && has_the_key(*reading, input.expected) &&
        SampledKeys(sample, *reading, input.expected).keys == sampled.keys)
      return {};
  } catch (const Error&) {
    return {};
  }
  return {
      "it seems to have comments, which are taken for data; {} drops them, and {} says that there are none",
      comment_setting(*spec.options.comment), setting::kComment("none")};
}

}  // namespace

Message other_reading_of(const TextSample& sample, const Sniffed* reading, const Opening& input) {
  const Expectation& expected = input.expected;
  if (expected.lines || input.spec.is_record) return {};
  const TableSpec& options = input.spec.options;
  Message other = options.format.empty() && !options.delimiter ? as_list_format(sample, reading, input) : "";
  if (other.empty() && !options.comment) other = as_commented(sample, reading, input);
  if (other.empty() || reading == nullptr || !has_the_key(*reading, expected)) return other;
  const std::vector<std::string> keys = SampledKeys(sample, *reading, expected).keys;
  return !keys.empty() && filter_holds_all(keys, sample, expected) ? "" : other;
}

}  // namespace bloomtool
