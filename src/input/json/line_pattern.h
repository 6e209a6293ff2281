#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/json/parser.h"

namespace bloomtool {

// A sound line with gaps where its strings, numbers and the like were. A program writes line after line to
// one pattern, and a line that has sound values in the gaps and the same bytes between them needs no parser.
class LinePattern {
 public:
  // REQUIRES: the parser has found `line` sound, with no nested value among the picker's first `fields`.
  // `raw` is that with the blanks around it, and its line end. Nothing if it is too long to be worth it.
  static std::optional<LinePattern> of(std::string_view raw, JsonParser& parser, MemberPicker& picker,
                                       std::size_t fields);

  // If the line that starts `text` fits, this gives its length and sets `values`, a null to empty. Otherwise
  // it gives 0, as it also does for what is sound but unusual. REQUIRES: the text ends with a line break, and
  // kTextPadding readable bytes follow it.
  std::size_t match(std::string_view text, std::span<std::string_view> values) const;

 private:
  // Eight bytes of what stands before a gap; a last one may have fewer.
  struct Word {
    std::uint64_t bytes;
    std::uint64_t mask;
    std::uint32_t size;
    bool is_before_gap = false;
    std::uint64_t fields = 0;  // that the gap gives, as bits
  };

  void add_words(std::string_view fixed);

  std::vector<Word> words_;
};

}  // namespace bloomtool
