#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.h"
#include "os/cleanup.h"
#include "os/file.h"

namespace bloomtool {

// A file that appears whole or not at all: it is written beside its target, synced and renamed. Until then it
// is private, and then it has the target's owner, mode and ACL. A symlink is followed. "-", a descriptor such
// as /dev/fd/3, a device or a pipe is written directly.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);

  const std::string& name() const { return file_.name(); }
  // For another process to write through.
  int descriptor() const { return file_.descriptor(); }
  bool is_standard_output() const { return is_standard_output_; }
  // Whether it is written directly to a file that holds something else already.
  bool keeps_old_bytes() const;
  // For bytes that are not text, which would garble one. `what` names them.
  void refuse_terminal(std::string_view what) const;
  void require_space(std::uint64_t bytes) const;
  void write(std::string_view bytes);
  // Whether nothing shows before commit().
  bool is_deferred() const { return temporary_.has_value(); }
  const File& file() const { return file_; }
  // An advisory lock, which the file then has from the moment that it appears. None unless it is deferred.
  File lock() const { return is_deferred() ? lock_new_file(file_) : File(); }
  // From now on, writing or committing throws with that cause once it differs from a target that has bytes.
  void replace_nothing_different(Message cause);
  // Without this the target stays as it was. False if it has given way to a target that is there.
  enum class IfThere : std::uint8_t { replace, give_way };
  bool commit(IfThere if_there = IfThere::replace);

 private:
  void compare_with_target(bool is_whole);

  std::string target_;
  std::optional<TemporaryPath> temporary_;
  File file_;
  bool is_standard_output_ = false;
  std::uint64_t written_ = 0;
  File protected_target_;
  std::uint64_t compared_ = 0;
  Message cause_if_different_;
};

// `flags` and `mode` are those of open(2), and `name` is for messages.
File open_for_writing(const std::string& path, int flags, std::string name, unsigned mode = 0666);
// Gives `fresh` the owner, mode and ACL of `model`, if that is there.
bool copy_permissions(const std::string& model, const std::string& fresh, const std::string& name);

// These act only on a target that has that stamp, or with none on one that is not there. A file that comes
// at the last instant stays too, unless the file system cannot exchange names. `fresh` may get the old file.
bool rename_if_unchanged(const std::string& fresh, const std::string& target,
                         std::optional<std::uint64_t> stamp);
void remove_if_unchanged(const std::string& target, std::uint64_t stamp);

// Whether a file or a folder is there that an output of that name would replace, and not write to directly.
bool would_replace(const std::string& path);

// Throws if the output, which `naming` named, is the same file as one of the inputs.
void refuse_overwriting(const std::vector<std::string>& inputs, const std::string& output,
                        Setting naming = setting::kOutput);
[[noreturn]] void fail_overwriting(const std::string& input, Setting naming);

// Whether what is written directly to `path` ends up among what is written to that standard stream.
bool mixes_with(const std::string& path, int stream);

// A folder that appears whole or not at all. It replaces only a folder whose every entry is `replaceable`.
class OutputFolder {
 public:
  OutputFolder(const std::string& path, const std::function<bool(const std::string& entry)>& replaceable);

  void add(const std::string& name, const std::function<void(const File&)>& write);
  void commit();

 private:
  std::string name_;
  std::string target_;
  TemporaryPath temporary_;
};

// Puts what has been written on the disk, or waits until a pipe's or a socket's reader has taken it. Returns
// false if `goes_on` has ended the wait, and throws ClosedPipe if that reader has left bytes behind.
bool deliver(const File& output, const std::function<bool(std::chrono::nanoseconds waited)>& goes_on);

// Whether it appends to a file whose last line has no end, as after a crash.
bool appends_to_torn_line(const File& output);

}  // namespace bloomtool
