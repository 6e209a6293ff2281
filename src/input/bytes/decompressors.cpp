#include <zstd.h>

#include <algorithm>

#include "base/error.h"
#include "input/bytes/decoder.h"
#include "input/bytes/inflater.h"

namespace bloomtool {
namespace {

class GzipDecoder : public Decoder {
 public:
  void decode(std::string_view& in, std::span<char>& out) override {
    do {
      if (!in_member_) {
        in.remove_prefix(std::min(in.size(), in.find_first_not_of('\0')));
        if (in.empty()) return;
        if (in.front() != '\x1f')
          fail(Fault::input, "the gzip stream is corrupt (other data follows its end)");
        inflater_->start_member();
      }
      in_member_ = !inflater_->inflate(in, out);
    } while (!in.empty() && !out.empty());
  }

  void finish() override {
    if (in_member_)
      fail(Fault::input, "the gzip stream is cut short (truncated)", "fetch or copy the file again");
  }

 private:
  std::unique_ptr<Inflater> inflater_ = make_inflater();
  bool in_member_ = false;
};

class ZstdDecoder : public Decoder {
 public:
  ZstdDecoder() {
    if (!context_) throw std::bad_alloc();
    // Accept what `zstd --long=31` writes.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, 31);
  }

  void decode(std::string_view& in, std::span<char>& out) override {
    while (!out.empty() && (in_frame_ || !in.empty())) {
      ZSTD_inBuffer from{in.data(), in.size(), 0};
      ZSTD_outBuffer to{out.data(), out.size(), 0};
      const std::size_t status = ZSTD_decompressStream(context_.get(), &to, &from);
      if (ZSTD_isError(status) != 0)
        fail(Fault::input, {"the zstd stream is corrupt ({})", ZSTD_getErrorName(status)});
      in_frame_ = status != 0;
      in.remove_prefix(from.pos);
      out = out.subspan(to.pos);
      if (in.empty()) return;
    }
  }

  void finish() override {
    if (in_frame_)
      fail(Fault::input, "the zstd stream is cut short (truncated)", "fetch or copy the file again");
  }

 private:
  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  bool in_frame_ = false;
};

}  // namespace

std::unique_ptr<Decoder> make_gzip_decoder() { return std::make_unique<GzipDecoder>(); }

std::unique_ptr<Decoder> make_zstd_decoder() { return std::make_unique<ZstdDecoder>(); }

}  // namespace bloomtool
