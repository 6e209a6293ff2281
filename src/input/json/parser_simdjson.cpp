// simdjson's On Demand parser, which alone gives a number as it was written. It checks only what is asked
// for, so every value is visited.

#include <simdjson.h>

#include "base/text.h"
#include "input/json/parser.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

namespace json = simdjson::ondemand;

static_assert(kTextPadding >= simdjson::SIMDJSON_PADDING);

// What is left after the digits, if there are any.
bool skip_digits(const char*& at) {
  const char* const start = at;
  while (is_digit(*at)) ++at;
  return at != start;
}

// A byte that is no part of a number follows it.
bool is_json_number(std::string_view token) {
  const char* at = token.data() + (token.starts_with('-') ? 1 : 0);
  if (*at == '0') {
    ++at;
  } else if (!skip_digits(at)) {
    return false;
  }
  if (*at == '.' && !skip_digits(++at)) return false;
  if (*at == 'e' || *at == 'E') {
    at += at[1] == '+' || at[1] == '-' ? 2 : 1;
    if (!skip_digits(at)) return false;
  }
  return at == token.data() + token.size();
}

class SimdjsonParser : public JsonParser {
 public:
  JsonVerdict parse(std::string_view line, MemberPicker& picker) override {
    picker_ = &picker;
    is_too_deep_ = false;
    has_escapes_ = line.find('\\') != std::string_view::npos;
    json::document document;
    json::object object;
    const simdjson::error_code error = parser_.iterate(line, line.size() + kTextPadding).get(document);
    if (error == simdjson::MEMALLOC) throw std::bad_alloc();
    const bool is_sound = error == simdjson::SUCCESS && is_ok(document.get_object().get(object)) &&
                          walk(object, picker.begin()) &&
                          document.current_location().error() == simdjson::OUT_OF_BOUNDS;
    return is_sound ? JsonVerdict::sound : is_too_deep_ ? JsonVerdict::too_deep : JsonVerdict::malformed;
  }

 private:
  static bool is_ok(simdjson::error_code error) { return error == simdjson::SUCCESS; }

  // The first pass has found that it ends, and is UTF-8 without control characters.
  static std::string_view up_to_quote(const char* start) {
    const char* end = start;
    while (*end != '"') ++end;
    return {start, end};
  }

  bool walk(json::object& object, const MemberPicker::Scope& scope) {
    for (auto each : object) {
      json::field field;
      std::string_view name;
      if (!is_ok(std::move(each).get(field))) return false;
      if (!has_escapes_) {
        name = up_to_quote(field.key().raw());
      } else if (!is_ok(field.unescaped_key().get(name))) {
        return false;
      }
      if (!visit(field.value(), picker_->member(scope, name))) return false;
    }
    return true;
  }

  [[gnu::always_inline]] bool visit(json::value& value, const MemberPicker::Member& member) {
    std::string_view token = value.raw_json_token();
    if (token.starts_with('{') || token.starts_with('[')) return visit_nested(value, token[0], member);
    token = trimmed(token);
    if (token.starts_with('"')) {
      json::raw_json_string unused;
      token = token.substr(1, token.size() - 2);
      const bool is_plain = !has_escapes_ || token.find('\\') == std::string_view::npos;
      if (!is_ok(is_plain ? value.get_raw_json_string().get(unused) : value.get_string().get(token)))
        return false;
    } else if (!is_json_number(token) && token != "true" && token != "false") {
      if (token != "null") return false;
      token = {};
    }
    picker_->take(member, token);
    return true;
  }

  bool visit_nested(json::value& value, char bracket, const MemberPicker::Member& member) {
    is_too_deep_ = member.inside.depth >= kMaxJsonDepth;
    if (is_too_deep_) return false;
    picker_->take(member, {}, true);
    json::object object;
    if (bracket == '{') return is_ok(value.get_object().get(object)) && walk(object, member.inside);
    json::array array;
    if (!is_ok(value.get_array().get(array))) return false;
    for (auto each : array) {
      json::value element;
      if (!is_ok(each.get(element)) || !visit(element, MemberPicker::element(member.inside))) return false;
    }
    return true;
  }

  json::parser parser_;
  MemberPicker* picker_ = nullptr;
  bool has_escapes_ = false;
  bool is_too_deep_ = false;
};

}  // namespace

std::unique_ptr<JsonParser> make_json_parser() { return std::make_unique<SimdjsonParser>(); }

std::string_view json_parser_name() { return "simdjson"; }

}  // namespace bloomtool
