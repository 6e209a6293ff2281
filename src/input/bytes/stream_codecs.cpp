// Formats whose library decodes a stream, however it is split.

#define ZLIB_CONST
#include <bzlib.h>
#include <lz4frame.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <algorithm>
#include <array>

#include "base/bits.h"
#include "base/error.h"
#include "base/utf8.h"
#include "input/bytes/codecs.h"
#include "input/bytes/inflater.h"
#include "input/bytes/member_decoder.h"

namespace bloomtool {
namespace {

using namespace std::string_view_literals;

// Runs one of the libraries whose stream is laid out as zlib's is.
template <typename Stream, typename Run>
auto run_stream(Stream& stream, std::string_view& in, std::span<char>& out, Run run) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<char*>(in.data()));
  stream.avail_in = static_cast<decltype(stream.avail_in)>(in.size());
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
  stream.avail_out = static_cast<decltype(stream.avail_out)>(out.size());
  const auto status = run();
  in.remove_prefix(in.size() - stream.avail_in);
  out = out.last(stream.avail_out);
  return status;
}

class GzipDecoder : public MemberDecoder {
 public:
  GzipDecoder() : MemberDecoder("gzip") {}

  // bgzip writes many small members, so a cut often falls between two. Its last one is empty.
  void finish() override {
    MemberDecoder::finish();
    if (header_.size() == kBgzipHeader && (header_[3] & 4) != 0 && header_.ends_with("BC\2\0"sv) &&
        has_content_) {
      fail(Fault::input, "the bgzip stream lacks its end marker, and so is probably cut short (truncated)",
           {"fetch or copy the file again; if it is whole, {}", setting::kConverter("gzip -dc FILE")});
    }
  }

 private:
  static constexpr std::size_t kBgzipHeader = 16;

  bool may_start_with(char byte) const override { return byte == '\x1f'; }
  void start_member() override {
    inflater_->start_member();
    header_.clear();
    has_content_ = false;
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const std::string_view given = in;
    const std::size_t room = out.size();
    const bool has_ended = inflater_->inflate(in, out);
    header_ += given.substr(0, std::min(given.size() - in.size(), kBgzipHeader - header_.size()));
    has_content_ |= out.size() < room;
    return has_ended;
  }

  std::unique_ptr<Inflater> inflater_ = make_inflater();
  std::string header_;  // of the latest member
  bool has_content_ = false;
};

class ZstdDecoder : public MemberDecoder {
 public:
  ZstdDecoder() : MemberDecoder("zstd") {
    if (!context_) throw std::bad_alloc();
    // Accept what `zstd --long=31` writes.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, 31);
  }

  void limit_window(unsigned shift) override {
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, static_cast<int>(shift));
  }

 private:
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
    if (ZSTD_isError(status) != 0) fail_corrupt(name_, ZSTD_getErrorName(status));
    in.remove_prefix(from.pos);
    out = out.subspan(to.pos);
    return status == 0;
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class ZlibDecoder : public MemberDecoder {
 public:
  ZlibDecoder() : MemberDecoder("zlib") {
    if (inflateInit(&stream_) != Z_OK) throw std::bad_alloc();
  }
  ~ZlibDecoder() override { inflateEnd(&stream_); }

 private:
  void start_member() override { inflateReset(&stream_); }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const int status = run_stream(stream_, in, out, [&] { return inflate(&stream_, Z_NO_FLUSH); });
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      fail_corrupt(name_, stream_.msg != nullptr ? stream_.msg : "invalid data");
    return status == Z_STREAM_END;
  }

  z_stream stream_{};
};

class LzmaDecoder : public MemberDecoder {
 public:
  using MemberDecoder::MemberDecoder;
  ~LzmaDecoder() override { lzma_end(&stream_); }

 private:
  void start_member() override {
    if (lzma_auto_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const lzma_ret status = run_stream(stream_, in, out, [&] { return lzma_code(&stream_, LZMA_RUN); });
    if (status == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (status != LZMA_OK && status != LZMA_STREAM_END && status != LZMA_BUF_ERROR)
      fail_corrupt(name_, "invalid data");
    return status == LZMA_STREAM_END;
  }

  lzma_stream stream_{};
};

class Bzip2Decoder : public MemberDecoder {
 public:
  Bzip2Decoder() : MemberDecoder("bzip2") {}
  ~Bzip2Decoder() override { BZ2_bzDecompressEnd(&stream_); }

 private:
  bool may_start_with(char byte) const override { return byte == 'B'; }
  void start_member() override {
    BZ2_bzDecompressEnd(&stream_);
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const int status = run_stream(stream_, in, out, [&] { return BZ2_bzDecompress(&stream_); });
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    if (status != BZ_OK && status != BZ_STREAM_END) fail_corrupt(name_, "invalid data");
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
std::unique_ptr<MemberDecoder> make_member_decoder() {
  return std::make_unique<Concrete>();
}

bool is_zstd(std::string_view head) {
  const bool is_skippable_frame =
      head.size() >= 4 && (head[0] & 0xf0) == 0x50 && head.substr(1, 3) == "\x2a\x4d\x18";
  return head.starts_with("\x28\xb5\x2f\xfd") || is_skippable_frame;
}

// Its two bytes of header may also start a text, as "x^" does.
bool is_zlib(std::string_view head) {
  if (head.size() < 3 || (head[0] & 0x8f) != 8 ||
      __builtin_bswap16(load<std::uint16_t>(head.data())) % 31 != 0)
    return false;
  const auto controls = std::ranges::count_if(head, is_control);
  // Hive's text has control characters too. The last character may be cut.
  const bool is_utf8 = std::ranges::any_of(std::array{0U, 1U, 2U, 3U}, [&](std::size_t cut) {
    return is_valid_utf8(head.substr(0, head.size() - cut));
  });
  // Damage must not turn a stream into a list of keys.
  if (head[0] == 'x' && controls >= 16 && !is_utf8) return true;
  const bool is_short_text = head.size() < 512 && is_valid_utf8(head);
  ZlibDecoder decoder;
  std::array<char, 4096> room{};
  try {
    while (!head.empty()) {
      std::span<char> out = room;
      decoder.decode(head, out);
    }
    if (controls == 0 || is_short_text) decoder.finish();
    return true;
  } catch (const Error&) {
    return false;
  }
}

// The usual properties, a dictionary of whole 4 KiB, and a size that is unknown or possible.
bool is_lzma(std::string_view head) {
  return head.size() >= 13 && head.starts_with("\x5d\0"sv) && (head[2] & 0x0f) == 0 &&
         load<std::uint32_t>(head.data() + 1) != 0 &&
         load<std::uint64_t>(head.data() + 5) + 1 < std::uint64_t{1} << 46;
}

}  // namespace

const Codec kGzipCodec{"gzip",
                       [](std::string_view head) { return head.starts_with("\x1f\x8b"); },
                       make_decoder<GzipDecoder>,
                       {"\x1f\x8b\x08", make_member_decoder<GzipDecoder>}};
const Codec kZstdCodec{
    "zstd", is_zstd, make_decoder<ZstdDecoder>, {"\x28\xb5\x2f\xfd", make_member_decoder<ZstdDecoder>}};
const Codec kZlibCodec{"zlib", is_zlib, make_decoder<ZlibDecoder>};
const Codec kXzCodec{"xz", [](std::string_view head) { return head.starts_with("\xfd\x37zXZ"); },
                     []() -> std::unique_ptr<Decoder> { return std::make_unique<LzmaDecoder>("xz"); }};
const Codec kLzmaCodec{"lzma", is_lzma,
                       []() -> std::unique_ptr<Decoder> { return std::make_unique<LzmaDecoder>("lzma"); }};
const Codec kBzip2Codec{"bzip2",
                        [](std::string_view head) {
                          // Then a block, or the end of an empty stream.
                          return head.size() >= 10 && head.starts_with("BZh") &&
                                 (head.substr(4, 6) == "1AY&SY" || head.substr(4, 6) == "\x17rE8P\x90");
                        },
                        make_decoder<Bzip2Decoder>,
                        {"BZh", make_member_decoder<Bzip2Decoder>}};
const Codec kLz4Codec{"lz4", [](std::string_view head) { return head.starts_with("\x04\x22\x4d\x18"); },
                      make_decoder<Lz4Decoder>};

}  // namespace bloomtool
