// Lists of digests: "DIGEST  name" as md5sum prints, "SHA256 (name) = DIGEST" as its BSD style and OpenSSL
// do, and "DIGEST:count".

#include <algorithm>

#include "input/lists/list_format.h"
#include "input/table/input_format.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMinDigestBytes = 8;
constexpr std::size_t kMinTypicalDigestBytes = 32;

std::string_view leading_hex(std::string_view words) {
  const auto is_hex = [](char c) { return is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'f'); };
  return words.substr(0, static_cast<std::size_t>(std::ranges::find_if_not(words, is_hex) - words.begin()));
}

bool parse_checksum_line(std::string_view line, std::vector<std::string_view>& digests) {
  // That says that the file's name has escapes.
  if (line.starts_with('\\')) line.remove_prefix(1);
  std::string_view digest = leading_hex(line);
  const char next = digest.size() < line.size() ? line[digest.size()] : ' ';
  if (digest.size() < kMinDigestBytes || (next != ':' && !is_blank(next))) {
    const std::size_t equals = line.rfind('=');
    if (equals == std::string_view::npos || !trimmed(line.substr(0, equals)).ends_with(')')) return false;
    digest = trimmed(line.substr(equals + 1));
    if (digest.size() < kMinDigestBytes || leading_hex(digest) != digest) return false;
  }
  digests.push_back(digest);
  return true;
}

bool has_digest_and_more(std::string_view line, std::span<const std::string_view> digests) {
  return digests[0].size() >= kMinTypicalDigestBytes && line.size() > digests[0].size();
}

}  // namespace

const ListGrammar kChecksumsGrammar{
    "checksums",         "a list of checksums", "its digests", "a line with a hexadecimal digest",
    parse_checksum_line, has_digest_and_more,   true};

extern const InputFormat kChecksumsFormat{
    .name = "checksums",
    .recognises = [](Opening& input) { return is_list_as_before(kChecksumsGrammar, input); },
    .open = [](Opening& input) { return open_list(kChecksumsGrammar, input); },
};

}  // namespace bloomtool
