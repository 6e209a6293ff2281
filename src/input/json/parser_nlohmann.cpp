// For builds that cannot link simdjson. It gives the same values, but refuses a number beyond a double's
// range.

#include <algorithm>
#include <nlohmann/json.hpp>

#include "input/json/parser.h"

namespace bloomtool {
namespace {

class NlohmannParser final : public JsonParser, public nlohmann::json::json_sax_t {
 public:
  JsonVerdict parse(std::string_view line, MemberPicker& picker) override {
    picker_ = &picker;
    scopes_.clear();
    next_ = {0, picker.begin()};
    // The library would take a zero byte for the end.
    if (line.find('\0') == std::string_view::npos && nlohmann::json::sax_parse(line, this))
      return JsonVerdict::sound;
    return scopes_.size() > kMaxJsonDepth ? JsonVerdict::too_deep : JsonVerdict::malformed;
  }

  bool null() override { return take({}); }
  bool boolean(bool value) override { return take(value ? "true" : "false"); }
  // Only a number with a minus sign comes here.
  bool number_integer(number_integer_t value) override {
    return take(value == 0 ? "-0" : std::to_string(value));
  }
  bool number_unsigned(number_unsigned_t value) override { return take(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& written) override {
    // The library has put the locale's decimal point in it.
    std::string number = written;
    std::replace(number.begin(), number.end(), ',', '.');
    return take(number);
  }
  bool string(string_t& value) override { return take(value); }
  bool binary(binary_t& /*value*/) override { return false; }
  bool start_object(std::size_t /*size*/) override { return enter(); }
  bool start_array(std::size_t /*size*/) override { return enter(); }
  bool end_object() override { return leave(); }
  bool end_array() override { return leave(); }
  bool key(string_t& name) override {
    next_ = picker_->member(scopes_.back(), name);
    return true;
  }
  bool parse_error(std::size_t /*place*/, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    return false;
  }

 private:
  bool take(std::string_view value) {
    picker_->take(next_, value, false, true);
    return true;
  }
  bool enter() {
    picker_->take(next_, {}, true);
    scopes_.push_back(next_.inside);
    next_ = MemberPicker::element(scopes_.back());
    return scopes_.size() <= kMaxJsonDepth;
  }
  bool leave() {
    scopes_.pop_back();
    if (!scopes_.empty()) next_ = MemberPicker::element(scopes_.back());
    return true;
  }

  MemberPicker* picker_ = nullptr;
  std::vector<MemberPicker::Scope> scopes_;
  MemberPicker::Member next_;  // whose value comes next
};

}  // namespace

std::unique_ptr<JsonParser> make_json_parser() { return std::make_unique<NlohmannParser>(); }

std::string_view json_parser_name() { return "nlohmann JSON"; }

}  // namespace bloomtool
