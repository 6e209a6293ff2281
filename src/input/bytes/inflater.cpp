// gzip and zlib. ISA-L inflates gzip much faster, but has no static build, so this is compiled with and
// without it.

#include <zlib.h>
#ifdef BLOOMTOOL_ISAL
#include <isa-l/igzip_lib.h>
constexpr const char* kInflater = "ISA-L";
#else
constexpr const char* kInflater = "zlib";
#endif

#include <algorithm>

#include "base/error.h"
#include "input/bytes/codecs.h"

namespace bloomtool {
namespace {

class Inflater : public MemberDecoder {
 public:
  explicit Inflater(bool is_gzip) : MemberDecoder(is_gzip ? "gzip" : "zlib"), is_gzip_(is_gzip) {
    if (inflateInit2(&stream_, is_gzip ? 16 + MAX_WBITS : MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~Inflater() override { inflateEnd(&stream_); }

  // bgzip writes many small members, so a cut often falls between two. Its last one is empty.
  void finish() override {
    MemberDecoder::finish();
    if (is_gzip_ && has_content_ && (header_[3] & 4) != 0 &&
        header_.ends_with(std::string_view("BC\2\0", 4))) {
      fail(Fault::input, "the bgzip stream lacks its end marker, and so is probably cut short (truncated)",
           {"fetch or copy the file again; if it is whole, {}", setting::kConverter("gzip -dc FILE")});
    }
  }

 private:
  void start_member(char first) override {
    if (is_gzip_ && first != '\x1f') fail_corrupt(name_, "other data follows its end");
    inflateReset(&stream_);
    header_.clear();
    has_content_ = is_past_header_ = false;
  }
  bool decode_member(std::string_view& in, std::span<char>& out) override {
    const std::string_view given = in;
    const std::size_t capacity = out.size();
    const bool has_ended = is_gzip_ ? inflate_gzip(in, out) : run(in, out, Z_NO_FLUSH);
    header_ += given.substr(0, std::min(given.size() - in.size(), 16 - header_.size()));
    has_content_ |= out.size() < capacity;
    return has_ended;
  }

  bool run(std::string_view& in, std::span<char>& out, int flush) {
    const int status = run_stream(stream_, in, out, [&] { return inflate(&stream_, flush); });
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      fail_corrupt(name_, stream_.msg != nullptr ? stream_.msg : "invalid data");
    return status == Z_STREAM_END;
  }

#ifdef BLOOMTOOL_ISAL
  bool inflate_gzip(std::string_view& in, std::span<char>& out) {
    // ISA-L 2.30 loses its place in a header that is split, so zlib reads that. It sets bit 7 at the end.
    if (!is_past_header_) {
      run(in, out, Z_BLOCK);
      is_past_header_ = (stream_.data_type & 128) != 0;
      if (!is_past_header_) return false;
      isal_inflate_init(&state_);
      state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
    }
    return run_stream(state_, in, out, [&] {
      // After an error ISA-L may claim more input than it was given.
      if (const int status = isal_inflate(&state_); status != ISAL_DECOMP_OK)
        fail_corrupt(name_, status == ISAL_INCORRECT_CHECKSUM ? "wrong checksum" : "invalid data");
      return state_.block_state == ISAL_BLOCK_FINISH;
    });
  }

  inflate_state state_{};
#else
  bool inflate_gzip(std::string_view& in, std::span<char>& out) { return run(in, out, Z_NO_FLUSH); }
#endif
  bool is_gzip_;
  z_stream stream_{};
  std::string header_;  // the first bytes of the latest member
  bool is_past_header_ = false;
  bool has_content_ = false;
};

}  // namespace

std::unique_ptr<Decoder> make_gzip_decoder() { return std::make_unique<Inflater>(true); }
std::unique_ptr<Decoder> make_zlib_decoder() { return std::make_unique<Inflater>(false); }
std::string_view inflater_name() { return kInflater; }

}  // namespace bloomtool
