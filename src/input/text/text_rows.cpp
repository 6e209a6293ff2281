#include "input/text/text_rows.h"

#include <utility>

namespace bloomtool {

void TextRows::append_selected(std::span<const std::uint8_t> mask, std::string& out) const {
  assert(mask.size() == rows_.rows);
  std::string_view run;  // of neighbouring rows, copied as one
  for (std::size_t row = 0; row < mask.size(); ++row) {
    if (mask[row] == 0) continue;
    const std::string_view raw = rows_.raw(row);
    if (raw.data() == run.data() + run.size()) {
      run = {run.data(), run.size() + raw.size()};
    } else {
      out += std::exchange(run, raw);
    }
  }
  out += run;
}

void TextRows::keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const {
  for (const std::uint32_t row : rows) *out++ = rows_.field(row, key_column_);
}

}  // namespace bloomtool
