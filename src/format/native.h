#pragma once

// Our own file (docs/file-format.md).

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/bits.h"
#include "filter/filter_bits.h"
#include "format/bytes.h"
#include "format/log.h"
#include "os/file.h"
#include "os/pages.h"

namespace bloomtool {

inline constexpr std::size_t kPieceBytes = 64 * kKiB;

enum class Loading : std::uint8_t { copy, map };

// A private copy of a filter file, made as its bytes are needed. Unlike a mapping, it can neither change nor
// fault when the file is overwritten in place.
class FileCopy {
 public:
  FileCopy(std::string name, std::string_view content);
  // A pipe or a small file is read at once, and keeps no descriptor.
  // With Loading::map it is a mapping after all, where the file system has them.
  // `check` is that of File::read_all.
  explicit FileCopy(File file, Loading loading = Loading::copy,
                    const std::function<void(std::string_view start)>& check = nullptr);

  const std::string& name() const { return name_; }
  // Zeros, where they have not been fetched, and where a reader has let go of them. A header's worth has
  // been.
  std::span<std::uint8_t> bytes() const { return pages_.bytes(); }
  bool is_mapped() const { return is_mapped_; }
  // Fills a part of bytes(). Threads may fetch different parts at once.
  void fetch(std::span<std::uint8_t> part) const;
  // Call it before fetching most of the file. Throws if that would not fit in memory.
  void expect_to_fill() const;
  // All the bytes. For a format that has no checksums, it throws if the file has been written meanwhile.
  std::string_view fetch_all();
  // Throws if the file has been written since it was opened, which then explains any mismatch.
  void require_unchanged() const;

 private:
  [[noreturn]] void fail_changed() const;

  std::string name_;
  File file_;  // closed when all has been read
  File::Version version_{};
  Pages pages_;
  bool is_mapped_ = false;
  mutable std::atomic<bool> has_checked_memory_ = false;
};

// The body of an open file in our format. Each piece is fetched on first use, and checked against the
// checksum that it had when the file was opened. Threads may share it.
class CheckedPieces {
 public:
  // Both spans lie in `file`, and the checksums have been fetched.
  CheckedPieces(std::shared_ptr<FileCopy> file, std::span<std::uint8_t> body, const std::uint8_t* checksums);

  const FileCopy& file() const { return *file_; }
  std::size_t count() const { return is_loaded_.size(); }
  void load(std::size_t piece);
  // Loads the pieces that hold these bytes of the body.
  void load(std::span<const std::uint8_t> bytes);
  // For the child of a fork. A piece that another thread was loading is loaded again.
  void forget_other_threads() { std::construct_at(&loading_); }

 private:
  std::shared_ptr<FileCopy> file_;
  std::span<std::uint8_t> body_;
  const std::uint8_t* checksums_;
  std::vector<std::atomic<bool>> is_loaded_;
  // Indexed by the piece. The size is a prime, since threads take evenly spaced pieces.
  std::array<std::mutex, 61> loading_;
};

struct OpenedFilter {
  std::string name;
  FilterSet set;
  // The description is checked on opening, and the bits must be loaded before they are used. Null for other
  // formats, which are read whole.
  std::shared_ptr<CheckedPieces> pieces;
  std::optional<std::uint32_t> version{};  // of our format
  LogState log{};                          // its changes are in the set
};

// Loads all the bits of a filter that only the caller has, and makes them ready to be changed.
void load_for_change(OpenedFilter& filter);

// Runs `step`, and names the filter in its errors.
auto about_filter(const std::string& name, const auto& step) {
  try {
    return step();
  } catch (const Error& cause) {
    throw cause.within({"cannot use {} as a filter", name});
  }
}

bool starts_as_native(std::string_view bytes);
inline bool is_native(const FileCopy& file) { return starts_as_native(as_chars(file.bytes())); }
// False for anything that cannot be read.
bool is_native_file(const std::string& path);
// For the first bytes of a stream: whether they are ours. Throws if what follows the filter is no log.
bool check_native_start(std::string_view start);
OpenedFilter read_native(const std::shared_ptr<FileCopy>& file);
// Reads only the log of a file of ours.
LogState log_of(const File& file);
void write_native(const FilterSet& set, const ByteSink& sink);

// The folders of a filter's inputs are kept beside its bytes, in an extended attribute, which does not travel
// with a copy. REQUIRES: the file is that filter's, and whole.
void store_input_folders(const Provenance& provenance, const File& file);
void restore_input_folders(const std::string& path, OpenedFilter& filter);

// A checksum of a group's bits alone.
std::uint64_t group_digest(const FilterBits& bits, const Group& group);

// The version that is written. Every earlier one is read.
inline constexpr std::uint32_t kLatestVersion = 2;

void write_metadata(const FilterSet& set, const ByteSink& sink);
// The groups' data become views into `data`. `let_go` is told of bytes that will not be read again.
FilterSet decode_metadata(std::string_view metadata, std::span<std::uint8_t> data, std::uint32_t version,
                          const ByteSink& let_go = nullptr);

}  // namespace bloomtool
