#pragma once

#include "cluster/link.h"
#include "input/bytes/input_files.h"
#include "rules/rules.h"

namespace bloomtool {

struct RemoteEntry {
  std::string path;  // a whole URI
  bool is_folder = false;
  std::uint64_t size = 0;

  std::string name() const { return path.substr(path.rfind('/') + 1); }
};

// With a scheme, such as hdfs:/ or s3a://.
bool is_uri(std::string_view path);
// The path of a file: URI, and anything else as it is. Throws if such a URI names another host.
std::string without_file_scheme(const std::string& path);

std::optional<RemoteEntry> remote_status(Link& link, const std::string& path);
// In the order of their names.
std::vector<RemoteEntry> remote_entries(Link& link, const std::string& folder);

struct RemoteInput : ListedFile {
  std::uint64_t size = 0;
};

// The data files that the inputs' paths, folders and globs stand for, as Spark picks them. Those of this
// machine are not left to Hadoop, which passes in silence over what it cannot decode or follow.
std::vector<RemoteInput> list_remote_inputs(Link& link, const std::vector<InputSpec>& inputs);

}  // namespace bloomtool
