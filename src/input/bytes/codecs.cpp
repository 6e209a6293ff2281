#include "input/bytes/codecs.h"

#include <bzlib.h>
#include <lz4.h>
#include <lz4frame.h>
#include <lzma.h>
#include <snappy-c.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "base/bits.h"
#include "base/error.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

[[noreturn]] void fail_cut_short(std::string_view codec) {
  fail(Fault::input, {"the {} stream is cut short (truncated)", codec}, "fetch or copy the file again");
}

[[noreturn]] void fail_for_memory(std::string_view codec) {
  fail(Fault::limit, {"there is not enough memory for the window of the {} stream", codec},
       "raise the limit on memory (ulimit -v), or compress it with a smaller window");
}

class ZstdDecoder : public MemberDecoder {
 public:
  ZstdDecoder() : MemberDecoder("zstd") {
    if (!context_) throw std::bad_alloc();
    // Accept what `zstd --long=31` writes.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, 31);
  }

 private:
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation) fail_for_memory(name_);
    if (ZSTD_isError(status) != 0) fail_corrupt(name_, ZSTD_getErrorName(status));
    in.remove_prefix(from.pos);
    out = out.subspan(to.pos);
    return status == 0;
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class LzmaDecoder : public MemberDecoder {
 public:
  explicit LzmaDecoder(bool is_xz) : MemberDecoder(is_xz ? "xz" : "lzma") {}
  ~LzmaDecoder() override { lzma_end(&stream_); }

 private:
  void start_member(char /*first*/) override {
    if (lzma_auto_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const lzma_ret status = run_stream(stream_, in, out, [&] { return lzma_code(&stream_, LZMA_RUN); });
    if (status == LZMA_MEM_ERROR) fail_for_memory(name_);
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR) fail_corrupt(name_);
    return status == LZMA_STREAM_END;
  }

  lzma_stream stream_{};
};

class Bzip2Decoder : public MemberDecoder {
 public:
  Bzip2Decoder() : MemberDecoder("bzip2") {}
  ~Bzip2Decoder() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  void start_member(char first) override {
    if (first != 'B') fail_corrupt(name_, "other data follows its end");
    BZ2_bzDecompressEnd(&stream_);
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const int status = run_stream(stream_, in, out, [&] { return BZ2_bzDecompress(&stream_); });
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status != BZ_OK && status != BZ_STREAM_END) fail_corrupt(name_);
    return status == BZ_STREAM_END;
  }

  bz_stream stream_{};
};

class Lz4Decoder : public MemberDecoder {
 public:
  Lz4Decoder() : MemberDecoder("lz4") {
    if (LZ4F_isError(LZ4F_createDecompressionContext(&context_, LZ4F_VERSION)) != 0) throw std::bad_alloc();
  }
  ~Lz4Decoder() override { LZ4F_freeDecompressionContext(context_); }

 private:
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    std::size_t taken = in.size();
    std::size_t given = out.size();
    const std::size_t status = LZ4F_decompress(context_, out.data(), &given, in.data(), &taken, nullptr);
    if (LZ4F_isError(status) != 0) fail_corrupt(name_, LZ4F_getErrorName(status));
    in.remove_prefix(taken);
    out = out.subspan(given);
    return status == 0;
  }

  LZ4F_dctx* context_ = nullptr;
};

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

enum class Framing : std::uint8_t { snappy, java_snappy, hadoop_snappy, legacy_lz4, hadoop_lz4 };

// Formats that frame blocks of snappy or lz4, as those libraries decode only a whole block. A frame is a head
// of four bytes, and a body whose size the head gives.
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

template <typename Concrete, auto... kArguments>
std::unique_ptr<Decoder> make() {
  return std::make_unique<Concrete>(kArguments...);
}

constexpr auto kCodecs = std::to_array<Codec>({
    {"gzip", "\x1f\x8b", ".gz .tgz .bgz", make_gzip_decoder, "\x1f\x8b\x08"},
    {"zstd", "\x28\xb5\x2f\xfd", ".zst .zstd", make<ZstdDecoder>, "\x28\xb5\x2f\xfd"},
    {"zstd", "?\x2a\x4d\x18", "", make<ZstdDecoder>, "\x28\xb5\x2f\xfd"},  // pzstd's skippable frame
    {"bzip2", "BZh?1AY", ".bz2 .tbz2", make<Bzip2Decoder>, "BZh"},
    {"bzip2", "BZh?\x17", "", make<Bzip2Decoder>},  // an empty stream
    {"xz", "\xfd\x37zXZ", ".xz .txz", make<LzmaDecoder, true>},
    {"lzma", "\x5d\0\0"sv, ".lzma", make<LzmaDecoder, false>},
    {"zlib", "x\x9c", "", make_zlib_decoder},  // the default level; others start as text may
    {"lz4", "\x04\x22\x4d\x18", ".lz4", make<Lz4Decoder>},
    {"lz4", "\x02\x21\x4c\x18", "", make<BlockDecoder, Framing::legacy_lz4>},
    {"snappy", "\xff\x06\0\0sNaPpY"sv, ".sz .snappy", make<BlockDecoder, Framing::snappy>},
    {"snappy", "\x82SNAPPY\0"sv, "", make<BlockDecoder, Framing::java_snappy>},
    {"zip", "PK\3\4", ".zip"},
    {"Parquet", "PAR1", ".parquet"},
    {"Arrow", "ARROW1", ".arrow .arrows .feather"},
    {"tar", "", ".tar"},
    {"brotli", "", ".br"},
    {"zlib", "", ".deflate .zz .zlib", make_zlib_decoder},
    {"Hadoop snappy", "", ".snappy", make<BlockDecoder, Framing::hadoop_snappy>},
    {"Hadoop lz4", "", ".lz4", make<BlockDecoder, Framing::hadoop_lz4>},
});

}  // namespace

const Codec* codec_of(std::string_view head, std::string_view name) {
  const std::string ending = ascii_lower(name.substr(std::min(name.rfind('.'), name.size())));
  for (const Codec& codec : kCodecs) {
    const bool is_named = !ending.empty() && std::ranges::count(split(codec.endings, ' '), ending) > 0;
    const auto [wanted, found] =
        std::ranges::mismatch(codec.signature, head, [](char a, char b) { return a == '?' || a == b; });
    if (wanted == codec.signature.end() && !codec.signature.empty()) return &codec;
    if (found == head.end() && (is_named || (head == "\x1f" && codec.name == "gzip")))
      fail_cut_short(codec.name);
    if (!is_named || !codec.signature.empty()) continue;
    // The ending .br is also Brazil's.
    if (codec.name == "brotli" && std::ranges::any_of(head, is_control) && !head.starts_with("\xff\xfe"))
      fail(Fault::unsupported, "brotli is not read", setting::kConverter("brotli -dc FILE"));
    return &codec;
  }
  return nullptr;
}

void MemberDecoder::decode(std::string_view& in, std::span<char>& out) {
  do {
    if (!is_in_member_) {
      in.remove_prefix(std::min(in.size(), in.find_first_not_of('\0')));
      if (in.empty()) return;
      start_member(in.front());
    }
    is_in_member_ = !decode_member(in, out);
    has_ended_member_ |= !is_in_member_;
  } while (!in.empty() && !out.empty());
}

void MemberDecoder::finish() {
  if (is_in_member_) fail_cut_short(name_);
}

void fail_corrupt(std::string_view codec, std::string_view detail) {
  fail(Fault::input, {"the {} stream is corrupt ({})", codec, detail});
}

}  // namespace bloomtool
