#pragma once

#include <string>
#include <string_view>

#include "input/bytes/byte_source.h"
#include "rules/rules.h"

namespace bloomtool {

struct TextForm {
  std::string compression;  // empty for none
  Encoding encoding = Encoding::utf8;
  bool has_byte_order_mark = false;
  bool contradicts_mark = false;  // it has the mark of UTF-8, and is read as something else
};

// Recognises compression and encoding by content, and stacks the decoders that make `source` UTF-8 text.
// Formats that are not text are refused, with a way out. `stored` is UTF-16 or UTF-8 where that is known from
// before, and yields to a byte-order mark; UTF-16 also needs a line end to bear it out.
TextForm decode_to_text(ByteSource& source, Encoding given, Encoding stored = Encoding::detect);

// Text, or a known kind of compressed file, archive or table, by up to 512 of the first bytes.
bool starts_as_data(std::string_view head);
bool starts_as_json(std::string_view sample);
bool starts_as_arrow_stream(std::string_view head);
// Throws if the start of a text shows it to be JSON or binary data.
void refuse_unless_tabular(std::string_view sample, const std::string& name);

}  // namespace bloomtool
