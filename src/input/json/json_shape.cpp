#include "input/json/json_shape.h"

#include "input/dialect/key_contrast.h"
#include "input/dialect/resolve.h"
#include "input/json/json_parser.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// A whole array may be on one line, which is too long to be sampled.
std::optional<std::string> start_of_long_line(Opening& input) {
  if (input.has_sample() || input.spec.options.skip_rows > 0) return std::nullopt;
  input.decode();
  std::string head = input.file.bytes.peek();
  const bool is_long = head.size() == ByteSource::kMaxPeekBytes &&
                       head.find_first_of("\r\n", head.find_first_not_of("[ \t\r\n")) == std::string::npos;
  return is_long ? std::optional(std::move(head)) : std::nullopt;
}

bool starts_array_of_objects(std::string_view start) {
  start = trimmed(start);
  if (!start.starts_with('[')) return false;
  start = trimmed(start.substr(1));
  return start.starts_with('{') && (starts_as_json(start) || trimmed(start.substr(1)).starts_with('}'));
}

// JSON Lines may start with a cut line too, but then the lines below start objects.
bool starts_indented(const TextSample& sample) {
  const std::string_view start = trimmed(sample.text);
  const std::string_view first = start.substr(0, start.find(sample.newline));
  const std::string_view below = start.substr(first.size());
  if (!first.starts_with('{') || trimmed(first).ends_with('}')) return false;
  const bool goes_on = trimmed(first) == "{" ? !trimmed(below).starts_with('{')
                                             : below.size() > 1 && trimmed(below).find_first_of("\",}") == 0;
  std::string unindented;
  for_each_line(below, sample.newline, [&](std::string_view line) {
    if (line.starts_with('{')) unindented.append(trimmed(line)) += '\n';
  });
  return goes_on && SampledObjects({unindented, '\n'}, "").sound == 0;
}

// Keys that are JSON themselves, in a filter that was built from them as text.
bool is_text_all_the_same(Opening& input, bool starts_sound) {
  if (input.precedent.origin() == KeyOrigin::undecided && !input.expected.filter_may_hold) return false;
  const TextSample sample = input.sample();
  try {
    const Sniffed reading = resolve_dialect(sample, input.spec, input.expected, input.precedent);
    if (!starts_sound) return is_like_the_filters_rows(sample, reading, input.expected, input.precedent);
    // A false positive or two must not decide how the rest is read, nor hide the member that was asked for.
    const std::vector<std::string> keys = SampledKeys(sample, reading, input.expected).keys;
    const bool is_telling = input.expected.key.name.empty() || keys.size() > 2 || !sample.is_partial;
    return !keys.empty() && is_telling && input.spec.options.key_column.empty() &&
           filter_holds_all(keys, sample, input.expected);
  } catch (const Error&) {
    return false;
  }
}

}  // namespace

SampledObjects::SampledObjects(const TextSample& sample, std::string_view comment) {
  const std::string padded = std::string(sample.text).append(kTextPadding + 1, '\n');
  JsonParser parser({}, &paths);
  for_each_line({padded.data(), sample.text.size()}, sample.newline, [&](std::string_view line) {
    line = trimmed(line);
    if (line.empty() || (!comment.empty() && line.starts_with(comment))) return;
    const bool is_sound = parser.parse(line).empty();
    starts_sound |= is_sound && sound + others == 0;
    ++(is_sound ? sound : others);
  });
}

JsonShape json_shape_of(Opening& input) {
  if (const std::optional<std::string> head = start_of_long_line(input);
      head && trimmed(*head).starts_with('['))
    return JsonShape::array;
  const TextSample sample = input.sample();
  const std::string_view start = trimmed(sample.text);
  if (start.starts_with('[')) return JsonShape::array;
  return starts_indented(sample) ? JsonShape::indented : JsonShape::lines;
}

bool is_json_input(Opening& input) {
  const TableSpec& options = input.spec.options;
  const bool wants_member = !input.expected.key.name.empty();
  // These have always said that the input is text, whatever it looks like.
  if (options.delimiter && (input.spec.is_record || !wants_member || options.header != HeaderRow::detect))
    return false;
  if (options.encoding != Encoding::detect && !wants_member && !input.spec.is_record) return false;
  if (const std::optional<std::string> head = start_of_long_line(input);
      head && starts_array_of_objects(*head))
    return true;
  const TextSample sample = input.sample();
  const std::string_view start = trimmed(sample.text);
  if (start.starts_with('[') && trimmed(start.substr(1)) == "]") return wants_member;
  if (start.find('{') == std::string_view::npos) return false;
  // A table of one column, whose values are JSON.
  if (wants_member && same_column_name(without_quotes(trimmed(start.substr(0, start.find(sample.newline)))),
                                       input.expected.key.name))
    return false;
  const bool is_indented = starts_as_json(start) && starts_indented(sample);
  if (starts_array_of_objects(start) || is_indented) return !is_text_all_the_same(input, true);
  if (!start.starts_with('{') && !wants_member && !options.comment) return false;
  const SampledObjects objects(sample, options.comment.value_or(""));
  if (objects.starts_sound && !objects.paths.empty() &&
      (starts_as_json(start) || wants_member || objects.others == 0))
    return !is_text_all_the_same(input, true);
  // Its first line may have been cut, or be a warning.
  if (wants_member && objects.sound > objects.others) return !is_text_all_the_same(input, true);
  return !options.delimiter && start.starts_with('{') && starts_as_json(start) &&
         !is_text_all_the_same(input, false);
}

}  // namespace bloomtool
