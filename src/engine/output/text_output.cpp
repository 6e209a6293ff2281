#include "engine/output/text_output.h"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>

#include "base/text.h"
#include "format/bytes.h"
#include "input/bytes/byte_source.h"

namespace bloomtool {
namespace {

// Deflate blocks that end on a byte boundary, so that pieces made apart join into one gzip member.
std::string deflated(std::string_view plain, int flush) {
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) != Z_OK)
    throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, deflateEnd);
  std::string packed(deflateBound(&stream, plain.size()) + 16, '\0');
  stream.next_in = reinterpret_cast<const Bytef*>(plain.data());
  stream.avail_in = static_cast<uInt>(plain.size());
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = static_cast<uInt>(packed.size());
  if (deflate(&stream, flush) < Z_OK || stream.avail_in > 0)
    fail(Fault::system, "cannot compress the output");
  packed.resize(stream.total_out);
  return packed;
}

std::string zstd_frame(std::string_view plain) {
  const std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_checksumFlag, 1);
  std::string packed(ZSTD_compressBound(plain.size()), '\0');
  const std::size_t size =
      ZSTD_compress2(context.get(), packed.data(), packed.size(), plain.data(), plain.size());
  if (ZSTD_isError(size) != 0)
    fail(Fault::system, {"cannot compress the output: {}", ZSTD_getErrorName(size)});
  packed.resize(size);
  return packed;
}

}  // namespace

char delimiter_for_output(std::string_view path) {
  const std::string name = ascii_lower(path);
  return name.ends_with(".csv") || name.ends_with(".csv.gz") || name.ends_with(".csv.zst") ? ',' : '\t';
}

TextOutput::TextOutput(const std::string& path, bool force) : file_(path) {
  require_replaceable(path, FileKind::rows, force);
  if (path.ends_with(".zst") || path.ends_with(".gz")) file_.refuse_terminal("compressed output");
  if (path.ends_with(".zst")) compression_ = Compression::zstd;
  if (path.ends_with(".gz")) {
    compression_ = Compression::gzip;
    file_.write({"\x1f\x8b\x08\0\0\0\0\0\0\x03", 10});
  }
}

void TextOutput::start_as(const Preamble& preamble) {
  encoding_ = preamble.encoding;
  if (preamble.has_byte_order_mark) write(std::string(kByteOrderMark));
  write(preamble.heading);
  last_heading_ = trimmed(preamble.heading);
}

void TextOutput::write_heading(std::string_view heading) {
  if (heading.empty() || trimmed(heading) == last_heading_) return;
  write(std::string(heading));
  last_heading_ = trimmed(heading);
}

void TextOutput::prepare(std::string& utf8, Piece& piece) const {
  if (encoding_ != Encoding::utf8) utf8 = encode_text(utf8, encoding_);
  piece.plain_size = utf8.size();
  if (compression_ == Compression::none || utf8.empty()) {
    piece.bytes.swap(utf8);
  } else if (compression_ == Compression::gzip) {
    piece.checksum =
        static_cast<std::uint32_t>(crc32_z(0, reinterpret_cast<const Bytef*>(utf8.data()), utf8.size()));
    piece.bytes = deflated(utf8, Z_SYNC_FLUSH);
  } else {
    piece.bytes = zstd_frame(utf8);
  }
  utf8.clear();
}

void TextOutput::write(const Piece& piece) {
  if (piece.plain_size == 0) return;
  if (compression_ == Compression::gzip) {
    checksum_ = static_cast<std::uint32_t>(
        crc32_combine(checksum_, piece.checksum, static_cast<z_off_t>(piece.plain_size)));
  }
  plain_size_ += piece.plain_size;
  file_.write(piece.bytes);
}

void TextOutput::write(std::string utf8) {
  Piece piece;
  prepare(utf8, piece);
  write(piece);
}

void TextOutput::commit() {
  if (compression_ == Compression::gzip) {
    ByteWriter trailer;
    trailer.put(checksum_);
    trailer.put(static_cast<std::uint32_t>(plain_size_));
    file_.write(deflated({}, Z_FINISH) + trailer.bytes());
  }
  if (compression_ == Compression::zstd && plain_size_ == 0) file_.write(zstd_frame({}));
  file_.commit();
}

}  // namespace bloomtool
