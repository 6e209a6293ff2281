#include "format/split_dialect.h"

#include "base/values.h"
#include "format/json_values.h"

namespace bloomtool {
namespace {

std::uint64_t number_up_to(const Json& value, std::uint64_t most) {
  if (!value.is_number_unsigned() || value.get<std::uint64_t>() > most)
    fail(Fault::request, {"{} is not a whole number up to {}", excerpt(value.dump()), most});
  return value;
}

}  // namespace

std::string split_dialect_json(const ReadOptions& options) {
  const SettledDialect settled = options.settled.value_or(SettledDialect());
  return Json{{"delimiter_byte", static_cast<std::uint8_t>(settled.delimiter)},
              {"quotes", name_of(settled.quotes, kQuotesNames)},
              {"columns", settled.columns},
              {"ends_lines_with_cr", settled.newline == '\r'},
              {"has_header", settled.has_header},
              {"leading_lines", settled.leading_lines ? Json(*settled.leading_lines) : Json()},
              {"encoding", name_of(options.encoding, kEncodingNames)},
              {"comment", options.comment.value_or("")},
              {"ragged", options.ragged},
              {"key", options.key_column},
              {"group", options.group_column}}
      .dump();
}

void read_split_dialect(std::string_view json, ReadOptions& options) {
  try {
    const Json object = Json::parse(json);
    const Json& leading_lines = object.at("leading_lines");
    options.settled = SettledDialect{
        .delimiter = static_cast<char>(number_up_to(object.at("delimiter_byte"), UINT8_MAX)),
        .quotes = enum_named<Quotes>(object.at("quotes"), kQuotesNames),
        .columns = static_cast<std::uint32_t>(number_up_to(object.at("columns"), kMostColumns)),
        .newline = object.at("ends_lines_with_cr").get<bool>() ? '\r' : '\n',
        .has_header = object.at("has_header"),
        .leading_lines =
            leading_lines.is_null() ? std::nullopt : std::optional(number_up_to(leading_lines, UINT64_MAX)),
    };
    options.encoding = enum_named<Encoding>(object.at("encoding"), kEncodingNames);
    const std::string comment = object.value("comment", "");
    options.comment = comment.empty() ? "" : parse_comment_mark(comment);
    options.ragged = object.value("ragged", false);
    options.key_column = object.at("key");
    options.group_column = object.at("group");
  } catch (const Json::exception&) {
    fail(Fault::request, "it is not a dialect that this bloomtool wrote",
         "ship a binary of the same version");
  }
  if (options.encoding == Encoding::detect) fail(Fault::request, "it leaves the encoding open");
}

}  // namespace bloomtool
