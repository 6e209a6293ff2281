#pragma once

// Lists whose lines have more in them than keys.

#include <string>
#include <string_view>
#include <vector>

#include "input/table/table.h"

namespace bloomtool {

struct ListGrammar {
  std::string_view name;
  std::string_view what;      // "a hosts file"
  std::string_view keys;      // "its names"
  std::string_view expected;  // what a line must have
  // Appends the keys of a line that is trimmed, and neither empty nor a comment. False if it is malformed.
  bool (*parse)(std::string_view line, std::vector<std::string_view>& keys);
  // Whether a sound line with those keys would hardly be anything else.
  bool (*is_typical)(std::string_view line, std::span<const std::string_view> keys);
  bool has_key_first = false;  // so column 1 means the key
};

extern const ListGrammar kHostsGrammar;
extern const ListGrammar kChecksumsGrammar;

// The sample's keys if most of its lines that are more than a key are typical, and otherwise none.
std::vector<std::string> keys_if_like(const ListGrammar& grammar, const TextSample& sample);

// Only beside a filter that was built from the format is its look enough.
bool is_list_as_before(const ListGrammar& grammar, Opening& input);
std::unique_ptr<Table> open_list(const ListGrammar& grammar, Opening& input);

}  // namespace bloomtool
