#pragma once

// The files of a served folder. Nothing here knows of clients, so it may run beside them.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "format/native.h"
#include "os/cleanup.h"

namespace bloomtool {

// The name of a key's file, which never leads out of the folder.
std::string file_of_key(std::string_view key);
std::vector<std::string> keys_in(const std::string& folder);
// For a key that has no file. Throws if one seems to be meant, since all that it holds would be called
// absent.
void require_absent(const std::string& folder, const std::string& key);

// Nothing if it is not there. It throws if there is no telling.
std::optional<std::uint64_t> stamp_if_there(const std::string& path);
// Reads it whole, and keeps no descriptor.
OpenedFilter read_served(const std::string& path);

// Whether a change to the file would reach another name too.
bool is_link(const std::string& path);
void refuse_link(const std::string& path);

inline std::string drafts_folder(const std::string& folder) { return folder + "/.bloomtool"; }

// A key's next file, which is written out of sight and then renamed into place.
class Draft {
 public:
  Draft(const std::string& folder, std::string own_key, const FilterSet& set, std::int64_t expiry);

  // Takes the place of the file that has that stamp, or of none, and throws if something else is there.
  // Returns its own stamp; or nothing, if another file has come already.
  std::optional<std::uint64_t> publish(std::optional<std::uint64_t> old);

  const std::string key;
  File file;
  LogState log;

 private:
  std::string target_;
  TemporaryPath temporary_;
};

}  // namespace bloomtool
