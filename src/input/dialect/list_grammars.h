#pragma once

// Lists whose lines have more in them than keys: hosts files and checksums.

#include <string_view>
#include <vector>

namespace bloomtool {

struct ListGrammar {
  std::string_view name;      // of its input format
  std::string_view what;      // "a hosts file"
  std::string_view expected;  // what a line must have
  // Appends the keys of a line that is trimmed, and neither empty nor a comment. False if it is malformed.
  bool (*parse)(std::string_view line, std::vector<std::string_view>& keys);
};

extern const ListGrammar kHostsGrammar;
extern const ListGrammar kChecksumsGrammar;

// A quick test that every typical line of checksums passes.
bool has_digest_at_an_end(std::string_view line);
// The grammar of a trimmed line that has more than a key and would hardly be anything else, or null.
const ListGrammar* grammar_of_line(std::string_view line);

}  // namespace bloomtool
