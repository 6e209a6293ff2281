#pragma once

// From the inputs as they were typed to the files behind them: those below a folder, and in an archive.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "input/bytes/byte_source.h"
#include "rules/rules.h"

namespace bloomtool {

struct ArchiveMember {
  std::string path;  // within the archive
  ByteSource bytes;  // which must not be read once the next member has been asked for
};
// Gives the files in an archive one after another, and throws if it turns out to be damaged or cut short.
using NextMember = std::function<std::optional<ArchiveMember>()>;

// By the first 512 bytes, once they are unpacked: zip or tar.
bool is_archive(std::string_view head);
// A zip archive's index is at its end, so one that is not a plain file is first copied to `temp_dir`.
NextMember open_archive(ByteSource bytes, const std::string& temp_dir);

// A folder named NAME=VALUE, as Hive and Spark write them. A null is empty.
struct Partition {
  std::string name;
  std::string value;
  bool is_typed = false;  // it is part of the input as typed, and so perhaps no column of the table
};

// The input as a filter records it: by its last name, beside the folder that it lies in.
InputSpec located(InputSpec input);

struct OpenedFile {
  ByteSource bytes;   // unpacked, unless it is a split of a file
  std::string group;  // its name where each input is a group
  std::vector<Partition> partitions;
  std::string uri{};  // of a ListedFile itself, and not of a member of it
};

// A file that its finder knows how to read, as one on a cluster's file system.
struct ListedFile {
  std::string path;
  std::size_t input = 0;
  std::size_t typed_length = 0;  // of the path, up to where folders were listed
  std::function<ByteSource()> open{};
  std::string uri{};
};

class InputFiles {
 public:
  // Lists the folders. It says early what would otherwise fail only after the inputs before it had been read.
  // If files are `listed`, they stand for the inputs.
  InputFiles(const std::vector<InputSpec>& inputs, std::vector<ListedFile> listed, std::string temp_dir);

  std::size_t size() const { return files_.size(); }
  // Which of the inputs as typed the file belongs to.
  std::size_t input_of(std::size_t index) const { return files_[index].input; }
  // 0 unless all are regular files that can be opened again.
  std::uint64_t total_bytes() const;
  // Whether their names end alike, so that what holds for the first probably holds for all.
  bool are_alike() const;

  // The file itself, or else the next member of the archive that it is. Nothing once there is no more.
  // Threads may open different files at once. REQUIRES: what it gave before for this file will not be read
  // again.
  std::optional<OpenedFile> open_next(std::size_t index);
  bool may_have_more(std::size_t index) const { return !files_[index].archives.empty(); }

 private:
  struct OpenArchive {
    NextMember next;
    std::string path;  // from the file to it
  };
  struct Entry : ListedFile {
    std::string typed;
    bool is_raw;  // a split of a file, which may start with any bytes
    bool was_opened = false;
    std::vector<OpenArchive> archives{};
  };

  std::optional<ArchiveMember> next_member(Entry& file) const;

  std::vector<Entry> files_;
  std::string temp_dir_;
};

// As Spark's HadoopFSUtils.shouldFilterOutPathName, and its summary files.
bool is_hidden_from_spark(std::string_view name);
// What Hadoop, Spark and macOS leave beside data.
bool is_known_litter(std::string_view name, bool is_folder);
// Whether to read what a listing found at `path`. Throws for what may hold data although Spark passes it
// over, and for the log of a table whose files may hold deleted rows.
bool is_data(const std::string& path, bool is_folder, bool is_empty);

// The data files below a folder, in order.
std::vector<std::string> data_files_below(const std::string& folder);
// The paths, with each folder replaced by its data files.
std::vector<std::string> files_behind(const std::vector<std::string>& paths);

}  // namespace bloomtool
