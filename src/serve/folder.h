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
// Throws if a file has the key's name with no escapes, since all that it holds would be called absent.
void refuse_unescaped_file(const std::string& folder, const std::string& key);

// Nothing if it is not there. It throws if there is no telling.
std::optional<std::uint64_t> stamp_if_there(const std::string& path);
// Reads it whole, and keeps no descriptor.
OpenedFilter read_served(const std::string& path);

inline std::string drafts_folder(const std::string& folder) { return folder + "/.bloomtool"; }

// A key's next file, which is written out of sight and then renamed into place.
class Draft {
 public:
  Draft(const std::string& folder, std::string own_key, const FilterSet& set, std::int64_t expiry);

  // Returns its stamp in that place; or nothing, if another file has come already.
  std::optional<std::uint64_t> publish();

  const std::string key;
  File file;
  LogState log;

 private:
  std::string target_;
  TemporaryPath temporary_;
};

}  // namespace bloomtool
