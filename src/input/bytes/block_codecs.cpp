// Formats that frame blocks of snappy or lz4. Those libraries decode only a whole block.

#include <lz4.h>
#include <snappy-c.h>

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <utility>

#include "base/bits.h"
#include "base/error.h"
#include "input/bytes/codecs.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kMaxBlock = 64 * kMiB;
constexpr std::string_view kFramedSnappyMagic = "\xff\x06\0\0sNaPpY"sv;
constexpr std::string_view kJavaSnappyMagic = "\x82SNAPPY\0"sv;
constexpr std::string_view kLegacyLz4Magic = "\x02\x21\x4c\x18";

std::size_t big_endian_size(std::string_view bytes) {
  return __builtin_bswap32(load<std::uint32_t>(bytes.data()));
}

// A frame is four bytes, and a body whose size they give.
class FrameDecoder : public Decoder {
 public:
  explicit FrameDecoder(std::string_view name) : name_(name) {}

  void decode(std::string_view& in, std::span<char>& out) final {
    while (!out.empty()) {
      if (given_ < plain_.size()) {
        const std::size_t count = plain_.copy(out.data(), out.size(), given_);
        given_ += count;
        out = out.subspan(count);
        continue;
      }
      if (in.empty()) return;
      const std::string_view more = in.substr(0, frame_size_ - frame_.size());
      frame_ += more;
      in.remove_prefix(more.size());
      if (frame_.size() == kHead) frame_size_ = kHead + within_limit(body_size(frame_));
      if (frame_.size() < frame_size_) continue;
      plain_.clear();
      given_ = 0;
      take(std::string_view(frame_).substr(0, kHead), std::string_view(frame_).substr(kHead));
      frame_.clear();
      frame_size_ = kHead;
    }
  }

  void finish() final {
    if (!frame_.empty() || awaits_more()) fail_cut_short(name_);
  }

 protected:
  static constexpr std::size_t kHead = 4;

  std::size_t within_limit(std::size_t size) const {
    if (size > kMaxBlock) fail_corrupt(name_, "a block has an impossible size");
    return size;
  }

  void unpack_snappy(std::string_view block) {
    std::size_t size = 0;
    if (snappy_uncompressed_length(block.data(), block.size(), &size) == SNAPPY_OK) {
      plain_.resize(within_limit(size));
      if (snappy_uncompress(block.data(), block.size(), plain_.data(), &size) == SNAPPY_OK) return;
    }
    fail_corrupt(name_, "invalid data");
  }

  void unpack_lz4(std::string_view block, std::size_t most) {
    // No byte of a block gives more than 255.
    plain_.resize(std::min(most, 255 * block.size()));
    const int size = LZ4_decompress_safe(block.data(), plain_.data(), static_cast<int>(block.size()),
                                         static_cast<int>(plain_.size()));
    if (size < 0) fail_corrupt(name_, "invalid data");
    plain_.resize(static_cast<std::size_t>(size));
  }

  std::string_view name_;
  std::string plain_;

 private:
  virtual std::size_t body_size(std::string_view head) const = 0;
  // Puts what the frame holds, if anything, in plain_.
  virtual void take(std::string_view head, std::string_view body) = 0;
  virtual bool awaits_more() const { return false; }

  std::string frame_;
  std::size_t frame_size_ = kHead;
  std::size_t given_ = 0;
};

// Table i carries a byte past i more.
constexpr auto kCrc32cTables = [] {
  std::array<std::array<std::uint32_t, 256>, 8> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1) ^ ((crc & 1) * 0x82f63b78);
      table[byte] = crc;
    }
  }
  return tables;
}();

std::uint32_t masked_crc32c(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= 8; bytes.remove_prefix(8)) {
    const std::uint64_t word = load<std::uint64_t>(bytes.data()) ^ std::exchange(crc, 0);
    for (std::size_t i = 0; i < 8; ++i) crc ^= kCrc32cTables[7 - i][(word >> (8 * i)) & 0xff];
  }
  for (const char byte : bytes)
    crc = (crc >> 8) ^ kCrc32cTables[0][(crc ^ static_cast<std::uint8_t>(byte)) & 0xff];
  return std::rotr(~crc, 15) + 0xa282ead8;
}

class FramedSnappyDecoder : public FrameDecoder {
 public:
  FramedSnappyDecoder() : FrameDecoder("snappy") {}

 private:
  std::size_t body_size(std::string_view head) const override {
    return load<std::uint32_t>(head.data()) >> 8;
  }
  void take(std::string_view head, std::string_view body) override {
    const auto kind = static_cast<std::uint8_t>(head[0]);
    if (kind >= 0x80) return;  // padding, or the signature
    if (kind > 1 || body.size() < 4) fail_corrupt(name_, "an unknown kind of chunk");
    kind == 0 ? unpack_snappy(body.substr(4)) : void(plain_ = body.substr(4));
    if (masked_crc32c(plain_) != load<std::uint32_t>(body.data())) fail_corrupt(name_, "wrong checksum");
  }
};

// snappy-java's SnappyOutputStream, whose header is the signature and two versions.
class JavaSnappyDecoder : public FrameDecoder {
 public:
  JavaSnappyDecoder() : FrameDecoder("snappy") {}

 private:
  std::size_t body_size(std::string_view head) const override {
    return kJavaSnappyMagic.starts_with(head) ? 12 : big_endian_size(head);
  }
  void take(std::string_view head, std::string_view body) override {
    if (!kJavaSnappyMagic.starts_with(head)) unpack_snappy(body);
  }
};

class LegacyLz4Decoder : public FrameDecoder {
 public:
  LegacyLz4Decoder() : FrameDecoder("lz4") {}

 private:
  std::size_t body_size(std::string_view head) const override {
    return head == kLegacyLz4Magic ? 0 : load<std::uint32_t>(head.data());
  }
  void take(std::string_view /*head*/, std::string_view body) override {
    if (!body.empty()) unpack_lz4(body, 8 * kMiB);
  }
};

// Hadoop's BlockCompressorStream: a size, and then chunks until they have given that much.
class HadoopDecoder : public FrameDecoder {
 public:
  using FrameDecoder::FrameDecoder;

 private:
  std::size_t body_size(std::string_view head) const override {
    return owed_ == 0 ? 0 : big_endian_size(head);
  }
  void take(std::string_view head, std::string_view body) override {
    if (owed_ == 0) {
      owed_ = big_endian_size(head);
      return;
    }
    name_ == kHadoopSnappyCodec.name ? unpack_snappy(body) : unpack_lz4(body, std::min(owed_, kMaxBlock));
    if (plain_.empty() || plain_.size() > owed_) fail_corrupt(name_, "a block has the wrong size");
    owed_ -= plain_.size();
  }
  bool awaits_more() const override { return owed_ > 0; }

  std::size_t owed_ = 0;
};

// Follows the literals and copies of a block's first bytes, which the library cannot. Returns the size that
// it announces, or 0 if it goes wrong. A `whole` block must end where it should, and a part must show that
// many copies.
std::uint64_t trace_snappy(std::string_view block, bool is_whole, std::size_t least_copies = 0) {
  std::size_t at = 0;
  const auto take = [&](std::size_t bytes) {
    std::uint64_t number = 0;
    for (std::size_t i = 0; i < bytes; ++i, ++at)
      number |= at < block.size() ? std::uint64_t{static_cast<std::uint8_t>(block[at])} << (8 * i) : 0;
    return number;
  };
  std::uint64_t size = 0;
  for (std::uint64_t shift = 0, byte = 0x80; byte >= 0x80 && shift < 35; shift += 7)
    size |= ((byte = take(1)) & 0x7f) << shift;
  std::uint64_t made = 0;
  std::size_t copies = 0;
  while (at < block.size()) {
    const std::uint64_t tag = take(1);
    std::uint64_t length = (tag >> 2) + 1;
    if ((tag & 3) == 0) {
      if (length > 60) length = take(length - 60) + 1;
      at += length;
    } else {
      const std::uint64_t distance =
          (tag & 3) == 1 ? (tag >> 5) << 8 | take(1) : take((tag & 3) == 2 ? 2 : 4);
      if (at <= block.size() && (distance == 0 || distance > made)) return 0;
      ++copies;
      if ((tag & 3) == 1) length = ((tag >> 2) & 7) + 4;
    }
    made += length;
  }
  return (is_whole ? made == size && at == block.size() : made <= size && copies >= least_copies) ? size : 0;
}

// As much of the first chunk as there is, if the two sizes before it are possible.
std::optional<std::string_view> first_hadoop_chunk(std::string_view head) {
  if (head.size() < 10) return std::nullopt;
  const std::size_t plain = big_endian_size(head);
  const std::size_t packed = big_endian_size(head.substr(4));
  if (plain == 0 || plain > kMaxBlock || packed < 2 || packed > 32 + plain + plain / 6) return std::nullopt;
  // Blocks are seldom so large, a short text in UTF-16BE starts so, and too little is there to try.
  if (plain > 512 * kKiB && head.size() < 512 && 8 + packed > head.size()) return std::nullopt;
  return head.substr(8, packed);
}

bool is_hadoop_snappy(std::string_view head) {
  if (head == "\0\0\0\0"sv) return true;  // as Hadoop leaves for a task without rows
  const std::optional<std::string_view> chunk = first_hadoop_chunk(head);
  const std::uint64_t size =
      chunk ? trace_snappy(*chunk, chunk->size() == big_endian_size(head.substr(4))) : 0;
  return size > 0 && size <= big_endian_size(head);
}

bool is_hadoop_lz4(std::string_view head) {
  const std::optional<std::string_view> chunk = first_hadoop_chunk(head);
  // A block starts with literals, whose number is in the top half of its first byte.
  if (!chunk || ((*chunk)[0] & 0xf0) == 0) return false;
  std::array<char, 256> room{};
  const auto wanted = static_cast<int>(std::min(chunk->size() / 2, room.size()));
  return LZ4_decompress_safe_partial(chunk->data(), room.data(), static_cast<int>(chunk->size()), wanted,
                                     room.size()) > 0;
}

}  // namespace

bool is_raw_snappy(std::string_view head) {
  const bool has_control = std::ranges::any_of(head, is_control);
  const bool has_long_size = head.size() > 1 && (head[0] & 0x80) != 0 && (head[1] & 0x80) == 0;
  return head.size() >= 4 && (has_control || has_long_size) && trace_snappy(head, head.size() < 512, 8) > 0;
}

const Codec kFramedSnappyCodec{"snappy",
                               [](std::string_view head) { return head.starts_with(kFramedSnappyMagic); },
                               make_decoder<FramedSnappyDecoder>};
const Codec kJavaSnappyCodec{"snappy",
                             [](std::string_view head) { return head.starts_with(kJavaSnappyMagic); },
                             make_decoder<JavaSnappyDecoder>};
const Codec kLegacyLz4Codec{"lz4", [](std::string_view head) { return head.starts_with(kLegacyLz4Magic); },
                            make_decoder<LegacyLz4Decoder>};
const Codec kHadoopSnappyCodec{"Hadoop snappy", is_hadoop_snappy, []() -> std::unique_ptr<Decoder> {
                                 return std::make_unique<HadoopDecoder>(kHadoopSnappyCodec.name);
                               }};
const Codec kHadoopLz4Codec{"Hadoop lz4", is_hadoop_lz4, []() -> std::unique_ptr<Decoder> {
                              return std::make_unique<HadoopDecoder>(kHadoopLz4Codec.name);
                            }};

}  // namespace bloomtool
