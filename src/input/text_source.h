#pragma once

#include <string>
#include <string_view>

#include "base/rules.h"
#include "input/byte_source.h"

namespace bloomtool {

struct TextForm {
  std::string compression;  // empty for none
  Encoding encoding = Encoding::utf8;
  bool has_byte_order_mark = false;
};

// Recognises compression and encoding by content, and stacks the decoders that make `source` UTF-8 text.
// Formats that are not text are refused, with a way out.
TextForm decode_to_text(ByteSource& source, Encoding requested);

// Throws if the start of a text shows it to be JSON or binary data.
void refuse_unless_tabular(std::string_view sample, const std::string& name);

}  // namespace bloomtool
