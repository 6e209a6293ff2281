#include "input/dialect/list_grammars.h"

#include <algorithm>
#include <array>
#include <string>

#include "base/text.h"
#include "keys/hosts.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMinDigestBytes = 8;
constexpr std::size_t kMinTypicalDigestBytes = 32;

// Pwned Passwords' range files have the first digits of their SHA-1 or NTLM hashes only in their names.
constexpr std::size_t kRangeDigits = 5;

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
bool parse_hosts_line(std::string_view text, ListLine& line) {
  text = trimmed(text.substr(0, text.find('#')));
  std::string_view rest = text;
  const std::string_view first = take_word(rest);
  // Lists of bare names go by the same name, and are mixed with these. Some save bytes with a bare 0.
  const bool is_name = is_host_name(first.starts_with("*.") ? first.substr(2) : first);
  if (rest.empty() ? !is_name : first != "0" && !is_address(first)) return false;
  for (rest = rest.empty() ? text : rest; !rest.empty();) {
    if (const std::string_view name = take_word(rest); !is_own_name(name)) line.keys.push_back({name});
  }
  return true;
}

std::string_view leading_hex(std::string_view words) {
  const auto is_hex = [](char c) { return is_digit(c) || (ascii_lower(c) >= 'a' && ascii_lower(c) <= 'f'); };
  return words.substr(0, static_cast<std::size_t>(std::ranges::find_if_not(words, is_hex) - words.begin()));
}

// "DIGEST  name" as md5sum prints, "SHA256 (name) = DIGEST" as its BSD style and OpenSSL do, or
// "DIGEST:count".
bool parse_checksum_line(std::string_view line, ListLine& found) {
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
  const bool is_in_range =
      next == ':' && (digest.size() + kRangeDigits == 40 || digest.size() + kRangeDigits == 32);
  found.keys.push_back({digest, is_in_range ? found.spec.affix : std::string_view()});
  return !is_in_range || !found.spec.affix.empty();
}

void survey_checksums(std::string_view file, const std::vector<std::string_view>& /*lines*/,
                      TableSpec& spec) {
  const std::string_view digits = leading_hex(file.substr(file.rfind('/') + 1));
  if (digits.size() == kRangeDigits) spec.affix = digits;
}

}  // namespace

std::string_view take_word(std::string_view& rest) {
  const std::string_view word =
      rest.substr(0, static_cast<std::size_t>(std::ranges::find_if(rest, is_blank) - rest.begin()));
  rest = trimmed(rest.substr(word.size()));
  return word;
}

bool is_own_name(std::string_view name) {
  constexpr auto kOwnNames = std::to_array<std::string_view>(
      {"localhost", "localhost.localdomain", "localhost4", "localhost4.localdomain4", "localhost6",
       "localhost6.localdomain6", "local", "broadcasthost", "ip6-localhost", "ip6-loopback", "ip6-localnet",
       "ip6-mcastprefix", "ip6-allnodes", "ip6-allrouters", "ip6-allhosts", "0.0.0.0"});
  return std::ranges::any_of(kOwnNames, [&](std::string_view own) {
    return std::ranges::equal(name, own, {}, [](char c) { return ascii_lower(c); });
  });
}

const ListGrammar kHostsGrammar{"hosts", "a hosts file", "a name, or an address and then names",
                                parse_hosts_line};
const ListGrammar kChecksumsGrammar{
    "checksums", "a list of checksums",
    "a line with a hexadecimal digest (a file of Pwned Passwords must be named by its range)",
    parse_checksum_line, survey_checksums};

bool has_digest_at_an_end(std::string_view line) {
  const auto is_hex = [](std::string_view part) { return leading_hex(part).size() == part.size(); };
  // The first byte may be a backslash.
  return line.size() > kMinTypicalDigestBytes && (is_hex(line.substr(1, kMinTypicalDigestBytes - 1)) ||
                                                  is_hex(line.substr(line.size() - kMinTypicalDigestBytes)));
}

const ListGrammar* grammar_of_line(std::string_view line) {
  if (is_blocking_rule(line)) return &kBlocklistGrammar;
  static const TableSpec no_spec;
  ListLine found{no_spec};
  std::vector<ListLine::Key>& keys = found.keys;
  // An IPv6 address starts with a hexadecimal digit or a colon. Testing that first spares most lines any
  // parsing.
  const std::size_t hex = leading_hex(line).size();
  const bool may_have_address =
      hex < line.size() && (line[hex] == '.' || line[hex] == ':' || line.starts_with("0 "));
  if (may_have_address && parse_hosts_line(line, found) && !keys.empty() &&
      keys[0].text.data() != line.data() && std::ranges::all_of(keys, is_host_name, &ListLine::Key::text) &&
      std::ranges::any_of(keys, has_dot, &ListLine::Key::text))
    return &kHostsGrammar;
  keys.clear();
  // A digest before a tab is the first column of a table, and so is the key either way.
  if (has_digest_at_an_end(line) && hex < line.size() && line[hex] != '\t') parse_checksum_line(line, found);
  return !keys.empty() && keys[0].text.size() >= kMinTypicalDigestBytes ? &kChecksumsGrammar : nullptr;
}

}  // namespace bloomtool
