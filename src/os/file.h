#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"

namespace bloomtool {

// An open descriptor. Every failure throws an Error that names the file.
class File {
 public:
  File() = default;
  // `remedy` goes with any failure to read or write it.
  File(int descriptor, std::string name, Message remedy = {})
      : descriptor_(descriptor), name_(std::move(name)), remedy_(std::move(remedy)) {}
  File(File&& other) noexcept { *this = std::move(other); }
  File& operator=(File&& other) noexcept;
  ~File();

  // "-" is standard input.
  static File open(const std::string& path);
  // Scratch space in `folder`. It has no name, so nothing is left behind however the process ends.
  static File scratch(const std::string& folder);

  bool is_open() const { return descriptor_ >= 0; }
  int descriptor() const { return descriptor_; }
  const std::string& name() const { return name_; }
  const Message& remedy() const { return remedy_; }
  // Nothing for pipes and devices.
  std::optional<std::uint64_t> regular_size() const;
  // Where the unread bytes of a regular file lie. Nothing if it must be read to its end to tell, as those of
  // the kernel's own file systems must.
  struct Span {
    std::uint64_t start;
    std::uint64_t end;
  };
  std::optional<Span> unread_span() const;
  // Whether that path still leads to it.
  bool is_at(const std::string& path) const;
  bool has_data_within(int milliseconds) const;
  // Two of these differ if the file was written between them, as far as its clock can show.
  using Version = std::array<std::int64_t, 3>;
  Version version() const;
  // As own_stamp_of() its path.
  std::uint64_t stamp() const;

  // Returns what is there, at least one byte, or 0 at the end.
  std::size_t read_some(void* to, std::size_t size) const;
  // Returns less than `size` only at the end.
  std::size_t read_at(void* to, std::size_t size, std::uint64_t offset) const;
  std::string bytes_at(std::uint64_t offset, std::size_t size) const {
    std::string bytes(size, '\0');
    bytes.resize(read_at(bytes.data(), size, offset));
    return bytes;
  }
  // `check` sees what has come at 1 MiB and at each doubling, and throws to end an endless input.
  std::string read_all(const std::function<void(std::string_view start)>& check = nullptr) const;
  void write(std::string_view bytes) const;
  void write_at(std::string_view bytes, std::uint64_t offset) const;
  void truncate(std::uint64_t size) const;
  // These make what was written durable, where the file system can.
  void sync() const;
  void sync_and_close();
  void sync_file_system() const;
  // Sets an extended attribute, where the file system has them.
  void set_attribute(const char* name, std::string_view value) const;
  // Takes an advisory lock, unless someone else is in the way.
  bool try_lock() const;
  // Closing is not enough if the process has forked meanwhile.
  void unlock() const;

 private:
  int descriptor_ = -1;
  std::string name_;
  Message remedy_;
};

// Throws if "-" is among the paths more than once.
void require_one_standard_input(const std::vector<std::string>& paths);

bool is_folder(const std::string& path);
bool is_regular_file(const std::string& path);
// Whether both paths lead to one regular file. "-" as the first is standard input.
bool is_same_file(const std::string& input, const std::string& other);

// With every link followed. Empty unless it leads to a regular file or a folder.
std::string real_path(const std::string& path);
// A file's extended attribute. Empty if it has none.
std::string attribute_of(const std::string& path, const char* name);

// Differs once the file has been replaced or written. Nothing, with the cause in errno, if it cannot be
// reached.
std::optional<std::uint64_t> own_stamp_of(const std::string& path);
// The same, but that of a folder also covers the files in it.
std::optional<std::uint64_t> stamp_of(const std::string& path);

// Holds an exclusive advisory lock on the file or folder at `path`, until it is replaced. If it has to wait,
// it says so. It is not open if nothing is there by then.
File lock_for_update(const std::string& path, const Notify& notify);
// The same for a file that is open for writing, and that no one else can have opened. It outlasts `file`.
File lock_new_file(const File& file);

}  // namespace bloomtool
