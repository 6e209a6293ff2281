#include "format/pieces.h"

#include <cassert>

#include "base/error.h"
#include "hash/functions.h"
#include "os/platform.h"

namespace bloomtool {

FileCopy::FileCopy(std::string name, std::string_view content)
    : name_(std::move(name)), pages_(Pages::copy_of(content)) {}

FileCopy::FileCopy(File file, Loading loading, const std::function<void(std::string_view start)>& check)
    : name_(file.name()), file_(std::move(file)), version_(file_.version()) {
  constexpr std::uint64_t kSmallFile = kMiB;
  const std::optional<File::Span> unread = file_.unread_span();
  const std::uint64_t size = unread && unread->start == 0 ? unread->end : 0;
  if (size == 0) {
    pages_ = Pages::copy_of(std::exchange(file_, {}).read_all(check));
    return;
  }
  if (loading == Loading::map) pages_ = Pages::of_file(file_.descriptor(), size);
  is_mapped_ = pages_.size() > 0;
  if (is_mapped_) {
    file_ = {};
    return;
  }
  pages_ = Pages::sparse(size);
  if (size <= kSmallFile) fetch_all();
}

void FileCopy::fetch(std::span<std::uint8_t> part) const {
  if (!file_.is_open()) return;
  const auto offset = static_cast<std::uint64_t>(part.data() - pages_.data());
  assert(offset <= pages_.size() && part.size() <= pages_.size() - offset);
  if (file_.read_at(part.data(), part.size(), offset) < part.size()) fail_changed();
}

void FileCopy::expect_to_fill() const {
  if (!file_.is_open()) return;
  require_memory(pages_.size(), name_);
  pages_.expect_to_fill();
}

std::string_view FileCopy::fetch_all() {
  expect_to_fill();
  fetch(bytes());
  require_unchanged();
  file_ = {};
  return as_chars(bytes());
}

void FileCopy::require_unchanged() const {
  if (file_.is_open() && file_.version() != version_) fail_changed();
}

void FileCopy::fail_changed() const {
  fail(Fault::bad_filter, {"{} was overwritten or cut short while it was open", name_},
       "open it again. To replace a filter that is in use, write the new one beside it and rename that, as "
       "mv does");
}

CheckedPieces::CheckedPieces(std::shared_ptr<FileCopy> file, std::span<std::uint8_t> body,
                             const std::uint8_t* checksums)
    : file_(std::move(file)),
      body_(body),
      checksums_(checksums),
      is_loaded_(divide_up(body.size(), kPieceBytes)) {}

void CheckedPieces::load(std::size_t piece) {
  // A piece is marked only once its checksum is right, and is never written after that.
  if (is_loaded_[piece].load(std::memory_order_acquire)) return;
  const std::lock_guard lock(loading_[piece % loading_.size()]);
  if (is_loaded_[piece].load(std::memory_order_relaxed)) return;
  const std::span<std::uint8_t> rest = body_.subspan(piece * kPieceBytes);
  const std::span<std::uint8_t> bytes = rest.first(std::min(rest.size(), kPieceBytes));
  file_->fetch(bytes);
  if (xxh3_64(as_chars(bytes)) != bloomtool::load<std::uint64_t>(checksums_ + 8 * piece)) {
    file_->require_unchanged();
    const auto start = static_cast<std::uint64_t>(bytes.data() - file_->bytes().data());
    fail(Fault::bad_filter,
         {"{} is damaged: bytes {} to {} do not match their checksum", file_->name(), with_commas(start),
          with_commas(start + bytes.size() - 1)},
         "build it or copy it again");
  }
  is_loaded_[piece].store(true, std::memory_order_release);
}

void CheckedPieces::load(std::span<const std::uint8_t> bytes) {
  if (bytes.empty()) return;
  const auto start = static_cast<std::size_t>(bytes.data() - body_.data());
  assert(start < body_.size() && bytes.size() <= body_.size() - start);
  for (std::size_t piece = start / kPieceBytes; piece * kPieceBytes < start + bytes.size(); ++piece)
    load(piece);
}

void CheckedPieces::expect_to_load_all() {
  // A second check would count the pieces that are already loaded against the free memory.
  if (has_checked_memory_) return;
  file_->expect_to_fill();
  has_checked_memory_ = true;
}

}  // namespace bloomtool
