#include "input/bytes/codecs.h"

#include "base/error.h"

namespace bloomtool {

const Codec* codec_of(std::string_view head) {
  for (const Codec* codec :
       {&kGzipCodec, &kZstdCodec, &kXzCodec, &kBzip2Codec, &kLz4Codec, &kLegacyLz4Codec, &kFramedSnappyCodec,
        &kJavaSnappyCodec, &kLzmaCodec, &kZlibCodec, &kHadoopSnappyCodec, &kHadoopLz4Codec}) {
    if (codec->recognises(head)) return codec;
  }
  return nullptr;
}

void fail_corrupt(std::string_view codec, std::string_view detail) {
  fail(Fault::input, {"the {} stream is corrupt ({})", codec, detail});
}

void fail_cut_short(std::string_view codec) {
  fail(Fault::input, {"the {} stream is cut short (truncated)", codec}, "fetch or copy the file again");
}

}  // namespace bloomtool
