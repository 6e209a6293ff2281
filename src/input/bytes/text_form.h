#pragma once

#include <string>
#include <string_view>

#include "input/bytes/byte_source.h"
#include "rules/rules.h"

namespace bloomtool {

struct TextForm {
  std::string compression;               // empty for none
  Encoding encoding = Encoding::detect;  // which stands for UTF-8 that no one has named
  bool has_byte_order_mark = false;
};

// Makes `source` UTF-8 text: from the encoding that its byte-order mark names, or else from `given`. Formats
// that are not text are refused, with a way out.
TextForm decode_to_text(ByteSource& source, Encoding given);
// The same without any look at the bytes.
TextForm decode_as(ByteSource& source, Encoding encoding);

bool starts_as_arrow_stream(std::string_view head);

}  // namespace bloomtool
