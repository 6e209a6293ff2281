#pragma once

#include <optional>
#include <string>
#include <utility>

#include "filter/filter_bits.h"
#include "format/foreign.h"
#include "os/file.h"
#include "os/output.h"

namespace bloomtool {

// Throws if the set's format cannot hold its groups. The bits need not exist yet.
void require_format_holds(const FilterSet& set, bool is_in_folder);
// One file in the set's format, which goes to that path. REQUIRES: in another system's, it has one group.
void write_filter(const FilterSet& set, const ByteSink& sink, const std::string& path = "-");
void write_group(const ForeignFormat& format, const FilterBits& bits, Group group, const std::string& path,
                 const ByteSink& sink);
// Throws if the file is a terminal, unless that format is text.
void refuse_terminal_for(const std::string& format, const OutputFile& file);

// The file or folder that a filter goes to, and an advisory lock on it that passes to each new file.
class FilterWriter {
 public:
  FilterWriter(const FilterWriter&) = delete;
  FilterWriter& operator=(const FilterWriter&) = delete;

  // It comes before the other calls, and shows a bad path before the work. Other systems' formats hold one
  // group a file, so with groups the path is a folder.
  void open(const std::string& format, bool has_groups);
  // Throws if the format cannot hold the set's groups, or the disk its bits. The bits need not exist yet.
  void check(const FilterSet& set) const;

 protected:
  explicit FilterWriter(std::string path) : path_(std::move(path)) {}
  ~FilterWriter() { lock_.unlock(); }
  void write(const FilterSet& set);

  std::string path_;
  File lock_;

 private:
  std::optional<OutputFile> file_;
  std::optional<OutputFolder> folder_;
};

// Where a new filter will go. It holds the lock on the old one, and so takes turns with every other writer.
class FilterOutput : public FilterWriter {
 public:
  // It says so if it has to wait. Unless forced, it throws if something other than a filter is there.
  FilterOutput(std::string path, bool force, Notify notify);

  // Unless forced, it throws if the set was read from this file and that has changed since, or if it would
  // put no keys in the place of some.
  void save(const FilterSet& set);

 private:
  void take_turn();

  bool force_;
  Notify notify_;
};

// The right to change a filter's file, from before it is read to after its last save. Runs at the same time
// take turns.
class FilterUpdate : FilterWriter {
 public:
  // It says so if it has to wait. What is not a regular file is not locked.
  FilterUpdate(const std::string& path, const Notify& notify);

  bool is_locked() const { return lock_.is_open(); }
  // Makes the file unless it is there by now, and says whether it did.
  // REQUIRES: it was not there, and the set is in our format.
  bool create(const FilterSet& set);
  // Throws now if save() could not begin.
  void check() const;
  // Replaces the file atomically, unless a program that took no lock has. REQUIRES: the set fits in one file,
  // with its groups in order.
  void save(const FilterSet& set);
  // Takes back create(), unless there has been a save.
  void discard_if_new() const;

 private:
  bool is_new_ = false;
};

}  // namespace bloomtool
