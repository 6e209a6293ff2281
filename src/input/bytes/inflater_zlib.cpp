#define ZLIB_CONST
#include <zlib.h>

#include "base/error.h"
#include "input/bytes/inflater.h"

namespace bloomtool {
namespace {

class ZlibInflater : public Inflater {
 public:
  ZlibInflater() {
    if (inflateInit2(&stream_, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ZlibInflater(const ZlibInflater&) = delete;
  ZlibInflater& operator=(const ZlibInflater&) = delete;
  ~ZlibInflater() override { inflateEnd(&stream_); }

  void start_member() override { inflateReset(&stream_); }

  bool inflate(std::string_view& in, std::span<char>& out) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(in.data());
    stream_.avail_in = static_cast<uInt>(in.size());
    stream_.next_out = reinterpret_cast<Bytef*>(out.data());
    stream_.avail_out = static_cast<uInt>(out.size());
    const int status = ::inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR) {
      fail(Fault::input,
           {"the gzip stream is corrupt ({})", stream_.msg != nullptr ? stream_.msg : "invalid data"});
    }
    in.remove_prefix(in.size() - stream_.avail_in);
    out = out.last(stream_.avail_out);
    return status == Z_STREAM_END;
  }

 private:
  z_stream stream_{};
};

}  // namespace

std::unique_ptr<Inflater> make_inflater() { return std::make_unique<ZlibInflater>(); }

std::string_view inflater_name() { return "zlib"; }

}  // namespace bloomtool
