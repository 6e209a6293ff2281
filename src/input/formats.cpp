#include "input/formats.h"

#include <array>

#include "base/text.h"
#include "input/table/table_source.h"

namespace bloomtool {

#define BLOOMTOOL_INPUT_FORMAT(format) extern const InputFormat format;
#include "input/formats.def"
#undef BLOOMTOOL_INPUT_FORMAT

namespace {

constexpr std::array kInputFormats{
#define BLOOMTOOL_INPUT_FORMAT(format) &(format),
#include "input/formats.def"
#undef BLOOMTOOL_INPUT_FORMAT
};

void refuse_unless_text(TableInput& input) {
  for (const InputFormat* format : kInputFormats) {
    if (format->is_text || !format->recognises(input)) continue;
    fail(Fault::input, {"{} is in the {} format, which has no lines", input.file.bytes.name(), format->name},
         {"name the key's columns with {}", setting::kKey});
  }
}

}  // namespace

const InputFormat& input_format_of(TableInput& input) {
  const InputFormat& plain_text = *kInputFormats.back();
  const std::string given = input.options.kind == TableKind::objects ? "jsonl" : input.options.format;
  const bool is_lines = input.options.kind == TableKind::list && given.empty();
  if (is_lines && input.run.request.wants_every_line) refuse_unless_text(input);
  // Lines may start with any bytes, and so may a split from the middle of a file.
  if (is_lines || (input.options.is_resolved() ? given.empty() : input.file.bytes.peek().empty()))
    return plain_text;
  for (const InputFormat* format : kInputFormats) {
    if (given.empty() ? format->recognises(input) : format->name == given) return *format;
  }
  fail(Fault::unsupported, {"the input format {} is unknown", excerpt(given)}, "use a newer bloomtool");
}

std::unique_ptr<Table> open_table(TableInput& input) {
  const InputFormat& format = input_format_of(input);
  std::unique_ptr<Table> table = format.open(input);
  if (input.run.request.parquet_output != nullptr && !format.writes_parquet && table->spec.has_rows()) {
    fail(Fault::request,
         {"{} is neither Parquet nor Arrow, so its rows cannot be written as Parquet", table->format.name},
         {"give {} a name with another ending", setting::kOutput});
  }
  return table;
}

std::unique_ptr<KeySource> open_keys(Runtime& runtime, DataRequest request) {
  return std::make_unique<TableSource>(runtime, std::move(request), open_table);
}

std::vector<std::string> input_format_names() {
  std::vector<std::string> names{"auto", std::string(kInputFormats.back()->name), "lines"};
  for (const InputFormat* format : std::span(kInputFormats).first(kInputFormats.size() - 1))
    names.emplace_back(format->name);
  return names;
}

}  // namespace bloomtool
