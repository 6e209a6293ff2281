// Decoding ahead must never change what is read, nor which damage is met.

#include "input/bytes/codecs.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "base/bits.h"
#include "base/error.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

std::string gzip_member(std::string_view text, int level) {
  z_stream stream{};
  REQUIRE(deflateInit2(&stream, level, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) == Z_OK);
  std::string packed(deflateBound(&stream, text.size()) + 32, '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  REQUIRE(deflate(&stream, Z_FINISH) == Z_STREAM_END);
  packed.resize(stream.total_out);
  deflateEnd(&stream);
  return packed;
}

// After a frame that is skipped, as pzstd writes them.
std::string zstd_member(std::string_view text, int level) {
  std::string packed(ZSTD_compressBound(text.size()), '\0');
  packed.resize(ZSTD_compress(packed.data(), packed.size(), text.data(), text.size(), 1));
  return level == 0 ? std::string("\x50\x2a\x4d\x18\1\0\0\0x", 9) + packed : packed;
}

// Members of every size. Some hold whole members as they are, which a helper will take for real ones.
struct PackedMembers {
  PackedMembers(std::uint64_t seed, std::string (*pack)(std::string_view, int)) {
    SplitMix64 random(seed);
    const auto noise = [&](std::uint64_t size) {
      std::string bytes(round_up(size, 8), '\0');
      for (std::size_t at = 0; at < bytes.size(); at += 8) store(&bytes[at], random.next());
      return bytes;
    };
    while (file.size() < 4 * kMiB) {
      const std::uint64_t kind = random.below(20);
      std::string member = kind == 0 ? std::string(3 * kMiB, 'a')
                                     : noise(random.below(kind == 1   ? 300'000
                                                          : kind == 2 ? 1
                                                                      : 30'000));
      while (kind == 3 && member.size() < 200'000) member += pack(noise(9000), 0);
      text += member;
      file += pack(member, kind == 0 ? 1 : 0);
      if (kind == 4) file.append(random.below(50), '\0');
    }
  }

  std::string text;
  std::string file;
};

struct MemberReading {
  std::string text;
  std::string error;
  std::uint64_t bytes_taken_over = 0;
};

// Before each read, that many tries to decode ahead.
MemberReading read_members(const Codec& codec, const std::string& bytes, int helps) {
  const std::unique_ptr<Decoder> decoder = make_parallel_decoder(codec);
  MemberReading reading;
  // As a ByteSource does, which gives more at a time once a member has ended.
  const auto step = [](std::size_t at) { return at < 512 * kKiB ? 256 * kKiB : 2 * kMiB; };
  std::string buffer(20'000, '\0');
  try {
    for (std::size_t at = 0; at < bytes.size(); at += step(at)) {
      std::string_view in = std::string_view(bytes).substr(at, step(at));
      for (std::span<char> out; !in.empty() || out.empty();) {
        for (int i = 0; i < helps; ++i) decoder->decode_ahead();
        const std::size_t before = in.size();
        decoder->decode(in, out = buffer);
        reading.text.append(buffer.data(), out.data());
        // Only a helper's work moves it on by much more than it gave.
        if (before - in.size() > 5 * buffer.size() && codec.name == "gzip")
          reading.bytes_taken_over += before - in.size();
      }
    }
    decoder->finish();
  } catch (const Error& error) {
    reading.error = error.what();
  }
  return reading;
}

}  // namespace

TEST_CASE("members that are decoded ahead give the text in order") {
  std::uint64_t bytes = 0;
  std::uint64_t taken_over = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Codec& codec = seed % 2 == 0 ? *codec_of("\x1f\x8b") : *codec_of("\x28\xb5\x2f\xfd");
    const PackedMembers packed(seed, seed % 2 == 0 ? gzip_member : zstd_member);
    for (const int helps : {0, 1, 30}) {
      CAPTURE(seed, helps);
      const MemberReading reading = read_members(codec, packed.file, helps);
      CHECK(reading.error.empty());
      CHECK((reading.text == packed.text));
      if (helps == 0) CHECK(reading.bytes_taken_over == 0);
      if (helps == 30) taken_over += reading.bytes_taken_over;
    }
    if (seed % 2 == 0) bytes += packed.file.size();
  }
  CHECK(taken_over > bytes / 3);
}

TEST_CASE("damage among members is met alike with help and without") {
  const PackedMembers packed(1, gzip_member);
  SplitMix64 random(2);
  int errors = 0;
  for (int trial = 0; trial < 30; ++trial) {
    std::string bytes = packed.file;
    const std::size_t at = random.below(bytes.size());
    trial % 3 == 0   ? bytes.resize(at)
    : trial % 3 == 1 ? void(bytes[at] ^= 1)
                     : void(bytes.insert(at, "junk"));
    const MemberReading alone = read_members(*codec_of("\x1f\x8b"), bytes, 0);
    const MemberReading helped = read_members(*codec_of("\x1f\x8b"), bytes, 5);
    CAPTURE(trial, at);
    CHECK(helped.error == alone.error);
    // How much of the damaged member comes out depends on where the reads fall.
    CHECK((helped.text.starts_with(alone.text) || alone.text.starts_with(helped.text)));
    errors += static_cast<int>(!alone.error.empty());
  }
  CHECK(errors >= 28);
}
