#include <utility>

#include "base/error.h"
#include "base/utf8.h"
#include "input/json/json_parser.h"

namespace bloomtool {
namespace {

class RecordSplitter : public Decoder {
 public:
  explicit RecordSplitter(bool is_array) : outer_depth_(is_array ? 1 : 0) {}

  void decode(std::string_view& in, std::span<char>& out) override {
    // In locals, which the bytes that are written cannot alias.
    State state = state_;
    const char* from = in.data();
    char* to = out.data();
    for (char* const end = to + out.size(); to != end;) {
      if (std::exchange(state.owes_line_end, false)) {
        *to++ = '\n';
      } else if (from == in.data() + in.size()) {
        break;
      } else if (const int byte = take(state, *from++); byte != kNothing) {
        *to++ = static_cast<char>(byte);
      }
    }
    state_ = state;
    in.remove_prefix(static_cast<std::size_t>(from - in.data()));
    out = out.subspan(static_cast<std::size_t>(to - out.data()));
  }

  void finish() override {
    if (state_.depth > 0 || state_.is_in_string)
      fail(Fault::input, "the JSON is cut short (truncated), or its brackets or quotes do not pair up",
           "fetch or copy the file again");
  }

 private:
  static constexpr int kNothing = 256;

  struct State {
    std::uint64_t depth = 0;
    bool is_in_string = false;
    bool is_escaped = false;
    bool is_in_indent = false;
    bool has_record = false;  // on this line
    bool owes_line_end = false;
  };

  static void end_record(State& state) { state.owes_line_end = std::exchange(state.has_record, false); }

  int take(State& state, char byte) const {
    if (state.is_in_string) {
      state.is_in_string = byte != '"' || state.is_escaped;
      state.is_escaped = byte == '\\' && !state.is_escaped;
      // A raw line break is not allowed there, and neither is what it becomes.
      return byte == '\n' || byte == '\r' ? '\1' : byte;
    }
    if (is_blank(byte)) {
      const bool was_in_indent =
          std::exchange(state.is_in_indent, state.is_in_indent || byte == '\n' || byte == '\r');
      return state.has_record && !was_in_indent ? ' ' : kNothing;
    }
    state.is_in_indent = false;
    if (state.depth == 0 && byte != (outer_depth_ == 1 ? '[' : '{')) {
      if (kByteOrderMark.find(byte) != std::string_view::npos) return kNothing;
      fail(Fault::input, {"other text follows the end of a JSON {}", outer_depth_ == 1 ? "array" : "object"},
           "mend it");
    }
    const std::uint64_t depth = state.depth;
    if (byte == '{' || byte == '[') ++state.depth;
    if (byte == '}' || byte == ']') --state.depth;
    if (depth < outer_depth_ || (depth == outer_depth_ && (byte == ',' || byte == ']'))) {
      end_record(state);
      return kNothing;
    }
    state.has_record = true;
    state.is_in_string = byte == '"';
    if (state.depth < depth && state.depth <= outer_depth_) end_record(state);
    return byte;
  }

  std::uint64_t outer_depth_;
  State state_;
};

}  // namespace

std::unique_ptr<Decoder> make_record_splitter(bool is_array) {
  return std::make_unique<RecordSplitter>(is_array);
}

}  // namespace bloomtool
