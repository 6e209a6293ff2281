// Formats that frame blocks of snappy or lz4. Those libraries decode only a whole block.

#include <lz4.h>
#include <snappy-c.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/bits.h"
#include "base/error.h"
#include "input/bytes/codecs.h"

namespace bloomtool {
namespace {

// Table i gives the checksum of a byte that i zero bytes follow, so that eight are taken at a time.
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

// A frame is a head of four bytes, and a body whose size the head gives.
class BlockDecoder : public Decoder {
 public:
  explicit BlockDecoder(Framing framing)
      : framing_(framing),
        is_hadoop_(framing == Framing::hadoop_snappy || framing == Framing::hadoop_lz4),
        name_(framing == Framing::legacy_lz4 || framing == Framing::hadoop_lz4 ? "lz4" : "snappy") {}

  void decode(std::string_view& in, std::span<char>& out) override {
    for (;;) {
      const std::size_t count = plain_.copy(out.data(), out.size(), given_);
      given_ += count;
      out = out.subspan(count);
      if (in.empty() || out.empty()) return;
      const std::string_view more = in.substr(0, kHead + body_size_ - frame_.size());
      frame_ += more;
      in.remove_prefix(more.size());
      if (frame_.size() == kHead) body_size_ = within_limit(body_size());
      if (frame_.size() < kHead + body_size_) continue;
      plain_.clear();
      take(std::string_view(frame_).substr(kHead));
      frame_.clear();
      given_ = body_size_ = 0;
    }
  }

  void finish() override {
    if (!frame_.empty() || owed_ > 0) fail_cut_short(name_);
  }

 private:
  static constexpr std::size_t kHead = 4;
  static constexpr std::size_t kMaxBlock = 64 * kMiB;

  std::size_t within_limit(std::size_t size) const {
    if (size > kMaxBlock) fail_corrupt(name_, "a block has an impossible size");
    return size;
  }

  std::size_t body_size() const {
    const auto head = load<std::uint32_t>(frame_.data());
    if (framing_ == Framing::snappy) return head >> 8;
    if (framing_ == Framing::legacy_lz4) return frame_ == "\x02\x21\x4c\x18" ? 0 : head;
    // snappy-java's header is its signature and two versions.
    if (framing_ == Framing::java_snappy && frame_ == "\x82SNA") return 12;
    return is_hadoop_ && owed_ == 0 ? 0 : __builtin_bswap32(head);
  }

  // Puts what the frame holds, if anything, in plain_.
  void take(std::string_view body) {
    if (framing_ == Framing::snappy) {
      const auto kind = static_cast<std::uint8_t>(frame_[0]);
      if (kind >= 0x80) return;  // padding, or the signature
      if (kind > 1 || body.size() < 4) fail_corrupt(name_, "an unknown kind of chunk");
      kind == 0 ? unpack(body.substr(4)) : void(plain_ = body.substr(4));
      if (masked_crc32c(plain_) != load<std::uint32_t>(body.data())) fail_corrupt(name_, "wrong checksum");
    } else if (!is_hadoop_) {
      if (framing_ == Framing::legacy_lz4 ? !body.empty() : !frame_.starts_with("\x82SNA")) unpack(body);
    } else if (owed_ == 0) {
      // Hadoop's BlockCompressorStream writes a size, and then chunks until they have given that much.
      owed_ = __builtin_bswap32(load<std::uint32_t>(frame_.data()));
      if (owed_ > kMaxBlock)
        fail(Fault::unsupported, {"it is damaged, or is {}, without any framing", name_},
             "unpack it first, or rename it if it is text");
    } else {
      unpack(body);
      if (plain_.empty() || plain_.size() > owed_) fail_corrupt(name_, "a block has the wrong size");
      owed_ -= plain_.size();
    }
  }

  void unpack(std::string_view block) {
    if (name_ == "lz4") {
      // No byte of a block gives more than 255.
      plain_.resize(std::min(is_hadoop_ ? owed_ : 8 * kMiB, 255 * block.size()));
      const int size = LZ4_decompress_safe(block.data(), plain_.data(), static_cast<int>(block.size()),
                                           static_cast<int>(plain_.size()));
      if (size >= 0) return plain_.resize(static_cast<std::size_t>(size));
    } else if (std::size_t size = 0;
               snappy_uncompressed_length(block.data(), block.size(), &size) == SNAPPY_OK) {
      plain_.resize(within_limit(size));
      if (snappy_uncompress(block.data(), block.size(), plain_.data(), &size) == SNAPPY_OK) return;
    }
    fail_corrupt(name_);
  }

  Framing framing_;
  bool is_hadoop_;
  std::string_view name_;
  std::string frame_;
  std::size_t body_size_ = 0;
  std::string plain_;
  std::size_t given_ = 0;  // of plain_
  std::size_t owed_ = 0;
};

}  // namespace

std::unique_ptr<Decoder> make_block_decoder(Framing framing) {
  return std::make_unique<BlockDecoder>(framing);
}

}  // namespace bloomtool
