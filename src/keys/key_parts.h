#pragma once

// Keys of several parts. As written, the parts have tabs between them. Since that leaves no way to write a
// part that has a tab, a key may instead start with kEscapedParts and then have each part escaped.

#include <algorithm>
#include <iterator>
#include <span>
#include <string>
#include <string_view>

namespace bloomtool {

inline constexpr std::string_view kEscapedParts("\0\t", 2);

// Writes a tab as \t and a backslash as \\, and returns the end.
template <typename Out>
Out copy_escaped(std::string_view part, Out out) {
  for (const char c : part) {
    if (c == '\t' || c == '\\') *out++ = '\\';
    *out++ = c == '\t' ? 't' : c;
  }
  return out;
}

inline std::string written_key(std::span<const std::string> parts) {
  std::string key(kEscapedParts);
  for (const std::string& part : parts) *copy_escaped(part, std::back_inserter(key)) = '\t';
  key.pop_back();
  return key;
}

// Takes the first part off the front of an escaped key.
inline std::string take_escaped_part(std::string_view& key) {
  std::string part;
  std::size_t at = 0;
  for (; at < key.size() && key[at] != '\t'; ++at) {
    const bool is_escape = key[at] == '\\' && at + 1 < key.size() && key[at + 1] != '\t';
    at += static_cast<std::size_t>(is_escape);
    part += is_escape && key[at] == 't' ? '\t' : key[at];
  }
  key.remove_prefix(std::min(at + 1, key.size()));
  return part;
}

}  // namespace bloomtool
