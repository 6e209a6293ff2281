#pragma once

#include <optional>
#include <string>

#include "filter/filter_set.h"
#include "os/file.h"

namespace bloomtool {

// The right to change a filter's file, from before it is read to after its last save. Runs at the same time
// take turns, by an advisory lock that passes to each new file.
class FilterUpdate {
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
  std::string path_;
  File lock_;
  bool is_new_ = false;
};

// The same for a folder of another system's filters, and one save.
class FolderUpdate {
 public:
  FolderUpdate(const std::string& path, const Notify& notify);

  // Replaces the folder, unless a program that took no lock on it has changed it or one of its files.
  void save(const FilterSet& set) const;

 private:
  std::string path_;
  File lock_;
  std::optional<std::uint64_t> stamp_;
};

}  // namespace bloomtool
