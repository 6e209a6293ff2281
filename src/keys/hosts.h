#pragma once

// The key type `host`. An entry becomes the keys that are stored, and a question the keys that are tried.
// docs/file-format.md specifies them.

#include <cstdint>
#include <memory_resource>
#include <string_view>

#include "rules/rules.h"
#include "runtime/records.h"

namespace bloomtool {

// Whether it is a name, a wildcard, an address, a block, a range or a URL.
bool is_host_entry(std::string_view text);
// Whether it is one IPv4 or IPv6 address, and no more.
bool is_address(std::string_view text);

// The keys of some entries or questions, ready to hash. It belongs to one thread.
class HostKeys {
 public:
  void clear();
  // Only a range has several keys, and at most 254. REQUIRES: is_host_entry().
  void add_entry(std::string_view text, std::uint32_t owner);
  // Adds every key of those kinds that would cover the host. With `subdomains` a plain name covers those
  // below it too. False if it is no host.
  bool add_question(std::string_view text, std::uint32_t owner, const HostKinds& held, bool subdomains);
  // The same for a filter of text: the key and each domain above it. The text must outlive them.
  void add_text_question(std::string_view text, std::uint32_t owner);

  RawVector<std::string_view> keys;
  RawVector<std::uint32_t> owners;  // of each key, as given
  HostKinds kinds;                  // of all entries so far

 private:
  void add(std::string_view key, std::uint32_t owner) {
    keys.push_back(key);
    owners.push_back(owner);
  }
  char* allocate(std::size_t bytes);

  std::pmr::monotonic_buffer_resource memory_{32768};
};

}  // namespace bloomtool
