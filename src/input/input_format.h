#pragma once

#include <memory>
#include <string_view>

#include "input/bytes/byte_source.h"
#include "keys/data_request.h"
#include "keys/key_source.h"

namespace bloomtool {

// One form that input may have. Each is a file of its own and a line of formats.def.
struct InputFormat {
  std::string_view name;
  // It gets the bytes unpacked. It may peek, and must leave every one unread. A peek may stop at a line feed.
  bool (*recognises)(ByteSource& bytes);
  // For inputs that it recognises, and empty ones. The request's choices have been adopted. The source
  // settles the rules, and must get each input's bytes from `open_bytes`, once: a pipe cannot be opened
  // again.
  std::unique_ptr<KeySource> (*open)(DataRequest request, OpenBytes open_bytes, const Notify& notify);
};

}  // namespace bloomtool
