#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "rules/rules.h"

namespace bloomtool {

// One step between a file's bytes and UTF-8 text. Its errors give the cause, and the caller adds the file.
class Decoder {
 public:
  virtual ~Decoder() = default;
  // Takes from the front of `in` and fills the front of `out`, shortening both, until either is used up.
  virtual void decode(std::string_view& in, std::span<char>& out) = 0;
  // The input has ended: throws if it should not have.
  virtual void finish() = 0;
  // For any idle thread. False if there is nothing to decode at present.
  virtual bool decode_ahead() { return false; }
  // Whether more input at a time would give such threads work.
  virtual bool wants_more_input() const { return false; }
};

std::unique_ptr<Decoder> make_text_decoder(Encoding encoding);

// The reverse of a text decoder, for rows that are passed on as they came.
std::string encode_text(std::string_view utf8, Encoding encoding);

}  // namespace bloomtool
