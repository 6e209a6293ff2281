#pragma once

// The compressed formats that are read.

#include <memory>
#include <string_view>

#include "input/bytes/decoder.h"

namespace bloomtool {

class MemberDecoder;

// For a format that is often written as many small streams, which threads can decode side by side.
struct Members {
  std::string_view signature{};  // that each starts with
  std::unique_ptr<MemberDecoder> (*make)() = nullptr;
};

struct Codec {
  std::string_view name;
  // By up to 512 of the first bytes. One without a signature must try them out.
  bool (*recognises)(std::string_view head);
  // It takes any number of streams, one after another.
  std::unique_ptr<Decoder> (*make)();
  Members members{};
};

template <typename Concrete>
std::unique_ptr<Decoder> make_decoder() {
  return std::make_unique<Concrete>();
}

extern const Codec kGzipCodec, kZstdCodec, kZlibCodec, kXzCodec, kLzmaCodec, kBzip2Codec, kLz4Codec;
extern const Codec kLegacyLz4Codec, kFramedSnappyCodec, kJavaSnappyCodec, kHadoopSnappyCodec, kHadoopLz4Codec;

// Null if the bytes are none of them.
const Codec* codec_of(std::string_view head);
// Whether the bytes may start one block of snappy, without any framing. That is not read.
bool is_raw_snappy(std::string_view head);

[[noreturn]] void fail_corrupt(std::string_view codec, std::string_view detail);
[[noreturn]] void fail_cut_short(std::string_view codec);

}  // namespace bloomtool
