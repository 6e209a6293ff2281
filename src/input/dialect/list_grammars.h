#pragma once

// Lists whose lines have more in them than keys: blocklists, hosts files and checksums.

#include <string>
#include <string_view>
#include <vector>

#include "rules/rules.h"

namespace bloomtool {

// What a grammar is told of a line, and what it finds there.
struct ListLine {
  struct Key {
    std::string_view text;
    std::string_view prefix{};  // that the line only implies
  };

  const TableSpec& spec;
  bool is_indented = false;
  std::vector<Key> keys{};
  bool blocks_nothing = false;  // it has no key, and is no comment either
  std::string buffer{};         // for a key's text
};

struct ListGrammar {
  std::string_view name;      // of its input format
  std::string_view what;      // "a hosts file"
  std::string_view expected;  // what a line must have
  // Appends the keys of a line that is trimmed, and neither empty nor a comment. False if it is malformed.
  bool (*parse)(std::string_view text, ListLine& line);
  // Notes in the spec what the file's name and first lines say about the others.
  void (*survey)(std::string_view file, const std::vector<std::string_view>& lines,
                 TableSpec& spec) = nullptr;
};

extern const ListGrammar kBlocklistGrammar;
extern const ListGrammar kHostsGrammar;
extern const ListGrammar kChecksumsGrammar;

// Takes the first word off the front of a trimmed text.
std::string_view take_word(std::string_view& rest);
// What systems put in every hosts file. A filter of these would block the machine itself.
bool is_own_name(std::string_view name);
// A quick test that every typical line of checksums passes.
bool has_digest_at_an_end(std::string_view line);
// The same for local=, server= and address=.
inline bool may_be_dnsmasq_setting(std::string_view line) {
  return line.size() > 7 && (line[5] == '=' || line[6] == '=' || line[7] == '=');
}
// Whether it blocks a host as Adblock, dnsmasq, unbound or RPZ would.
bool is_blocking_rule(std::string_view line);
// The grammar of a trimmed line that has more than a key and would hardly be anything else, or null.
const ListGrammar* grammar_of_line(std::string_view line);

}  // namespace bloomtool
