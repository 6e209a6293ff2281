#pragma once

#include <memory>
#include <string_view>

#include "input/json/member_picker.h"

namespace bloomtool {

// Of objects and arrays inside one another, with the row's own.
inline constexpr std::size_t kMaxJsonDepth = 256;

enum class JsonVerdict : std::uint8_t { sound, malformed, too_deep };

// Checks all of one object, and shows its members to a picker. The build links simdjson's or nlohmann's.
class JsonParser {
 public:
  virtual ~JsonParser() = default;
  // REQUIRES: the text starts with a brace, and kTextPadding readable bytes follow it. The values last until
  // the next call.
  virtual JsonVerdict parse(std::string_view object, MemberPicker& picker) = 0;
};

std::unique_ptr<JsonParser> make_json_parser();
std::string_view json_parser_name();

}  // namespace bloomtool
