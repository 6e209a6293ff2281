#include "input/bytes/codecs.h"

#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>

#include "base/error.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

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
  using MemberDecoder::MemberDecoder;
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

template <typename Concrete>
std::unique_ptr<Decoder> make() {
  return std::make_unique<Concrete>();
}

constexpr auto kCodecs = std::to_array<Codec>({
    {"gzip", "\x1f\x8b", ".gz .tgz .bgz", make_gzip_decoder, "\x1f\x8b\x08"},
    {"zstd", "\x28\xb5\x2f\xfd", ".zst .zstd", make<ZstdDecoder>, "\x28\xb5\x2f\xfd"},
    {"zstd", "?\x2a\x4d\x18", "", make<ZstdDecoder>,
     "\x28\xb5\x2f\xfd"},  // a skippable frame, as pzstd writes
    {"bzip2", "BZh?1AY", ".bz2 .tbz2", make<Bzip2Decoder>, "BZh"},
    {"bzip2", "BZh?\x17", "", make<Bzip2Decoder>},  // an empty stream
    {"xz", "\xfd\x37zXZ", ".xz .txz",
     []() -> std::unique_ptr<Decoder> { return std::make_unique<LzmaDecoder>("xz"); }},
    {"lzma", "\x5d\0\0"sv, ".lzma",
     []() -> std::unique_ptr<Decoder> { return std::make_unique<LzmaDecoder>("lzma"); }},
    {"zlib", "x\x9c", "", make_zlib_decoder},  // the default level; others start as text may
    {"lz4", "\x04\x22\x4d\x18", ".lz4", make<Lz4Decoder>},
    {"lz4", "\x02\x21\x4c\x18", "", [] { return make_block_decoder(Framing::legacy_lz4); }},
    {"snappy", "\xff\x06\0\0sNaPpY"sv, ".sz .snappy", [] { return make_block_decoder(Framing::snappy); }},
    {"snappy", "\x82SNAPPY\0"sv, "", [] { return make_block_decoder(Framing::java_snappy); }},
    {"zip", "PK\3\4", ".zip"},
    {"Parquet", "PAR1", ".parquet"},
    {"Arrow", "ARROW1", ".arrow .arrows .feather"},
    {"tar", "", ".tar"},
    {"brotli", "", ".br"},
    {"zlib", "", ".deflate .zz .zlib", make_zlib_decoder},
    {"Hadoop snappy", "", ".snappy", [] { return make_block_decoder(Framing::hadoop_snappy); }},
    {"Hadoop lz4", "", ".lz4", [] { return make_block_decoder(Framing::hadoop_lz4); }},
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

void fail_cut_short(std::string_view codec) {
  fail(Fault::input, {"the {} stream is cut short (truncated)", codec}, "fetch or copy the file again");
}

}  // namespace bloomtool
