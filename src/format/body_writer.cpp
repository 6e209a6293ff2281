#include "format/body_writer.h"

#include <algorithm>
#include <utility>

#include "base/bits.h"
#include "format/pieces.h"
#include "hash/functions.h"

namespace bloomtool {

BodyWriter::BodyWriter(const PlacedSink& sink, std::uint64_t offset, ThreadPool* pool)
    : sink_(sink), offset_(offset), pool_(pool) {}

void BodyWriter::copy(std::string_view bytes) {
  while (!bytes.empty()) {
    const std::size_t taken = std::min(bytes.size(), kPieceBytes - pending_.size());
    pending_ += bytes.substr(0, taken);
    bytes.remove_prefix(taken);
    if (pending_.size() == kPieceBytes) queue_pending();
  }
}

void BodyWriter::pad() { copy(std::string(round_up(pending_.size(), kCacheLine) - pending_.size(), '\0')); }

void BodyWriter::write_padded(std::string_view bytes) {
  constexpr std::size_t kPiecesInRun = 16;
  const std::size_t filling = std::min(bytes.size(), (kPieceBytes - pending_.size()) % kPieceBytes);
  copy(bytes.substr(0, filling));
  bytes.remove_prefix(filling);
  while (bytes.size() >= kPieceBytes) {
    const std::size_t taken = std::min(bytes.size() / kPieceBytes, kPiecesInRun) * kPieceBytes;
    queue(bytes.substr(0, taken));
    bytes.remove_prefix(taken);
  }
  copy(bytes);
  pad();
}

std::string BodyWriter::finish() {
  if (!pending_.empty()) queue_pending();
  flush();
  return std::move(checksums_);
}

void BodyWriter::queue(std::string_view pieces) {
  constexpr std::size_t kMaxRuns = 64;
  runs_.push_back({pieces, queued_});
  queued_ += pieces.size();
  if (pool_ == nullptr || runs_.size() == kMaxRuns) flush();
}

void BodyWriter::queue_pending() { queue(copies_.emplace_back(std::exchange(pending_, {}))); }

void BodyWriter::flush() {
  // Writes to one file take turns in the kernel, so more threads would only wait.
  constexpr unsigned kMaxWriters = 4;
  checksums_.resize(8 * divide_up(queued_, kPieceBytes));
  char* const table = checksums_.data();
  const auto write_run = [&](std::size_t index, unsigned /*worker*/) {
    const auto [bytes, start] = runs_[index];
    for (std::size_t at = 0; at < bytes.size(); at += kPieceBytes)
      store(table + 8 * ((start + at) / kPieceBytes), xxh3_64(bytes.substr(at, kPieceBytes)));
    sink_(bytes, offset_ + start);
  };
  if (pool_ != nullptr) {
    pool_->for_each(runs_.size(), write_run, kMaxWriters);
  } else {
    for (std::size_t index = 0; index < runs_.size(); ++index) write_run(index, 0);
  }
  runs_.clear();
  copies_.clear();
}

}  // namespace bloomtool
