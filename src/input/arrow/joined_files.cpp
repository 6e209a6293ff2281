#include "input/arrow/joined_files.h"

#include "base/error.h"
#include "input/arrow/flat_table.h"
#include "input/arrow/protocol.h"
#include "os/interruption.h"

namespace bloomtool {
namespace {

enum class Verdict : std::uint8_t { one, several, unended };

// 0 beyond the end.
std::uint32_t u32_at(const File& file, std::uint64_t place) {
  std::uint32_t number = 0;
  file.read_at(&number, sizeof number, place);
  return number;
}

// The last footer counts from the start of its own file. So what it leaves unexplained is at least as long as
// the files before that, and the first seam lies within as many bytes of the start.
Verdict judge_parquet(const File& file, std::uint64_t size, std::uint64_t data_end) {
  const std::uint64_t explained = data_end + u32_at(file, size - 8) + 8;
  for (std::uint64_t start = 0; start + explained < size; start += kMiB) {
    Interruption::check();
    const std::string piece =
        file.bytes_at(start, std::min<std::uint64_t>(size - explained - start, kMiB) + 16);
    for (std::size_t at = 4; (at = piece.find("PAR1PAR1\x15", at)) != std::string::npos; ++at) {
      if (load<std::uint32_t>(&piece[at - 4]) < start + at) return Verdict::several;
    }
  }
  return Verdict::one;
}

Verdict judge_arrow_file(const File& file, std::uint64_t size) {
  constexpr std::size_t kBlockBytes = 24;
  constexpr std::uint64_t kMaxPadding = 160;
  const std::uint64_t footer_bytes = std::min<std::uint64_t>(u32_at(file, size - 10), size - 10);
  const std::uint64_t footer_start = size - 10 - footer_bytes;
  const std::string footer = file.bytes_at(footer_start, footer_bytes);
  std::uint64_t end = 0;
  for (const std::size_t dictionaries_or_batches : {2, 3}) {
    for (std::string_view blocks = FlatTable::root_of(footer).vector(dictionaries_or_batches, kBlockBytes);
         !blocks.empty(); blocks.remove_prefix(kBlockBytes)) {
      end = std::max(end, load<std::uint64_t>(blocks.data()) + load<std::uint32_t>(&blocks[8]) +
                              load<std::uint64_t>(&blocks[16]));
    }
  }
  // Without a block there is only the schema, which the footer repeats.
  return footer_start > (end > 0 ? end : footer_bytes) + kMaxPadding ? Verdict::several : Verdict::one;
}

// Damage is left for the reader to report.
Verdict judge_arrow_stream(const File& file, std::uint64_t size) {
  std::uint64_t place = 0;
  while (size - place >= 8 && u32_at(file, place) == arrow_protocol::kMessageMark) {
    Interruption::check();
    const std::uint64_t length = u32_at(file, place + 4);
    place += 8;
    if (length == 0) {
      const bool is_padding = size - place <= kMiB &&
                              file.bytes_at(place, size - place).find_first_not_of('\0') == std::string::npos;
      return is_padding ? Verdict::one : Verdict::several;
    }
    if (length > size - place) return Verdict::one;
    const std::string message = file.bytes_at(place, length);
    const auto body = FlatTable::root_of(message).number<std::uint64_t>(3);
    if (body > size - place - length) return Verdict::one;
    place += length + body;
  }
  return Verdict::unended;
}

}  // namespace

Message require_one_file(const ArrowFile& file, const ArrowFile::Contents& contents) {
  const std::uint64_t size = file.file.regular_size().value_or(0);
  Verdict verdict = Verdict::one;
  try {
    verdict = file.format == "parquet"               ? judge_parquet(file.file, size, contents.data_end)
              : file.file.bytes_at(0, 6) == "ARROW1" ? judge_arrow_file(file.file, size)
                                                     : judge_arrow_stream(file.file, size);
  } catch (const Error& cause) {
    throw cause.within(file.name);
  }
  if (verdict == Verdict::several)
    fail(Fault::input, {"{} is joined to other data, which would not be read", file.name},
         "name the files one by one instead");
  return verdict == Verdict::unended ? "the Arrow stream lacks its end marker, and may be cut short" : "";
}

}  // namespace bloomtool
