#include "cli/text_width.h"

#include <utf8proc.h>

#include <algorithm>

#include "base/text.h"
#include "base/utf8.h"

namespace bloomtool {

std::size_t display_width(std::string_view words) {
  std::size_t width = 0;
  while (!words.empty()) {
    if (words[0] >= ' ' && words[0] <= '~') {
      ++width;
      words.remove_prefix(1);
    } else if (words[0] == '\x1b') {
      words.remove_prefix(std::min(words.find('m'), words.size() - 1) + 1);
    } else {
      const Utf8Character character = first_character(words);
      width += static_cast<std::size_t>(utf8proc_charwidth(static_cast<utf8proc_int32_t>(character.code)));
      words.remove_prefix(std::max<std::size_t>(character.length, 1));
    }
  }
  return width;
}

std::string broken_to_fit(std::string_view lines, std::size_t columns, std::string_view joint) {
  const std::size_t before_break = joint.find('\n');
  std::string out;
  for (const std::string& line : split(lines, '\n')) {
    const std::size_t room = display_width(line) <= columns ? columns : columns - before_break;
    std::size_t used = 0;
    std::string_view gap;
    for (const std::string& word : split(line, ' ')) {
      const std::size_t width = display_width(word);
      const bool breaks = used > 0 && used + gap.size() + width > room;
      out.append(breaks ? joint : gap).append(word);
      used = (breaks ? joint.size() - before_break - 1 : used + gap.size()) + width;
      gap = " ";
    }
    out += '\n';
  }
  out.pop_back();
  return out;
}

}  // namespace bloomtool
