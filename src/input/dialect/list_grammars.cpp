#include "input/dialect/list_grammars.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <string>

#include "base/text.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMinDigestBytes = 8;
constexpr std::size_t kMinTypicalDigestBytes = 32;

std::string_view take_word(std::string_view& rest) {
  const std::string_view word =
      rest.substr(0, static_cast<std::size_t>(std::ranges::find_if(rest, is_blank) - rest.begin()));
  rest = trimmed(rest.substr(word.size()));
  return word;
}

bool is_address(std::string_view word) {
  // Some block lists save bytes with a bare 0.
  if (word == "0.0.0.0" || word == "127.0.0.1" || word == "0") return true;
  const std::string address(word.substr(0, word.find('%')));
  std::array<char, 16> unused{};
  return inet_pton(address.find(':') == std::string::npos ? AF_INET : AF_INET6, address.c_str(),
                   unused.data()) == 1;
}

// What systems put in every hosts file. A filter of these would block the machine itself.
bool is_own_name(std::string_view name) {
  constexpr auto kOwnNames = std::to_array<std::string_view>(
      {"localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6",
       "localhost6.localdomain6", "local", "broadcasthost", "ip6-localhost", "ip6-loopback", "ip6-localnet",
       "ip6-mcastprefix", "ip6-allnodes", "ip6-allrouters", "ip6-allhosts", "0.0.0.0"});
  return std::ranges::any_of(kOwnNames, [&](std::string_view own) {
    return std::ranges::equal(name, own, {}, [](char c) { return ascii_lower(c); });
  });
}

bool is_host_name(std::string_view name) {
  const auto is_letter = [](char c) {
    return (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z') || (c & 0x80) != 0;
  };
  return std::ranges::any_of(name, is_letter) && std::ranges::all_of(name, [&](char c) {
           return is_letter(c) || is_digit(c) || c == '.' || c == '-' || c == '_';
         });
}

bool has_dot(std::string_view name) { return name.find('.') != std::string_view::npos; }

// An address and then names, or a name alone, up to any #.
bool parse_hosts_line(std::string_view line, std::vector<std::string_view>& names) {
  line = trimmed(line.substr(0, line.find('#')));
  std::string_view rest = line;
  const std::string_view first = take_word(rest);
  // Lists of bare names go by the same name, and are mixed with these.
  const bool is_name = is_host_name(first.starts_with("*.") ? first.substr(2) : first);
  if (rest.empty() ? !is_name : !is_address(first)) return false;
  for (rest = rest.empty() ? line : rest; !rest.empty();) {
    const std::string_view name = take_word(rest);
    if (is_own_name(name)) continue;
    names.push_back(name);
    // The root's dot.
    if (name.size() > 1 && name.ends_with('.')) names.push_back(name.substr(0, name.size() - 1));
  }
  return true;
}

std::string_view leading_hex(std::string_view words) {
  const auto is_hex = [](char c) { return is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'f'); };
  return words.substr(0, static_cast<std::size_t>(std::ranges::find_if_not(words, is_hex) - words.begin()));
}

// "DIGEST  name" as md5sum prints, "SHA256 (name) = DIGEST" as its BSD style and OpenSSL do, or
// "DIGEST:count".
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

}  // namespace

const ListGrammar kHostsGrammar{"hosts", "a hosts file", "a name, or an address and then names",
                                parse_hosts_line};
const ListGrammar kChecksumsGrammar{"checksums", "a list of checksums", "a line with a hexadecimal digest",
                                    parse_checksum_line};

bool has_digest_at_an_end(std::string_view line) {
  const auto is_hex = [](std::string_view part) { return leading_hex(part).size() == part.size(); };
  // The first byte may be a backslash.
  return line.size() > kMinTypicalDigestBytes && (is_hex(line.substr(1, kMinTypicalDigestBytes - 1)) ||
                                                  is_hex(line.substr(line.size() - kMinTypicalDigestBytes)));
}

const ListGrammar* grammar_of_line(std::string_view line) {
  std::vector<std::string_view> keys;
  // An IPv6 address starts with a hexadecimal digit or a colon. Testing that first spares most lines any
  // parsing.
  const std::size_t hex = leading_hex(line).size();
  const bool may_have_address =
      hex < line.size() && (line[hex] == '.' || line[hex] == ':' || line.starts_with("0 "));
  if (may_have_address && parse_hosts_line(line, keys) && !keys.empty() && keys[0].data() != line.data() &&
      std::ranges::all_of(keys, is_host_name) && std::ranges::any_of(keys, has_dot))
    return &kHostsGrammar;
  keys.clear();
  // A digest before a tab is the first column of a table, and so is the key either way.
  const bool has_digest = has_digest_at_an_end(line) && parse_checksum_line(line, keys) &&
                          keys[0].size() >= kMinTypicalDigestBytes && hex < line.size() && line[hex] != '\t';
  return has_digest ? &kChecksumsGrammar : nullptr;
}

}  // namespace bloomtool
