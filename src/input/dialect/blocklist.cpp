// The syntaxes of blocklists. A line gives what it blocks for the program that it was written for, as entries
// of the key type `host`.

#include <algorithm>
#include <cctype>

#include "base/text.h"
#include "input/dialect/list_grammars.h"
#include "keys/hosts.h"

namespace bloomtool {
namespace {

constexpr std::string_view kTree = "*.";
constexpr std::string_view kBelow = "*.*.";
constexpr auto npos = std::string_view::npos;

bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) > 0;
}
bool has_only(std::string_view text, std::string_view bytes) { return text.find_first_not_of(bytes) == npos; }
bool starts_as_name(std::string_view text) {
  return !text.empty() && (std::isalnum(text[0] & 0xff) != 0 || (text[0] & 0x80) != 0);
}
bool take_suffix(std::string_view& text, std::string_view suffix) {
  return text.ends_with(suffix) && (text.remove_suffix(suffix.size()), true);
}

// Resolvers and Adblock take *.x for what is below x, and not for x itself.
void add_name(std::string_view name, std::string_view prefix, ListLine& line) {
  if (take_prefix(name, "*.")) prefix = kBelow;
  line.keys.push_back({name, prefix});
}

// Whether a rule with those modifiers still stops a plain query for its host, or a visit to it.
bool keeps_blocking(const std::string& modifiers) {
  return std::ranges::all_of(split(modifiers, ','), [&](std::string_view each) {
    if (take_prefix(each, "dnstype=")) {
      const std::vector<std::string> types = split(each, '|');
      return each.starts_with('~') ? std::ranges::count(types, "~a") == 0
                                   : std::ranges::count(types, "a") > 0;
    }
    if (each == "popup") return ("," + modifiers).find(",doc") != npos;
    return is_among(each.substr(0, each.find('=')),
                    {"important", "all", "doc", "document", "reason", "denyallow", "dnsrewrite"});
  });
}

void parse_adblock_rule(std::string_view rule, ListLine& line) {
  const std::size_t dollar = rule.find('$');
  if (dollar != npos && !keeps_blocking(ascii_lower(rule.substr(dollar + 1)))) return;
  std::string_view host = rule.substr(0, dollar);
  const bool has_domain_anchor = take_prefix(host, "||");
  bool is_exact = take_prefix(host, "|");
  for (const std::string_view scheme : {"://", "http://", "https://"}) is_exact |= take_prefix(host, scheme);
  const bool ends_url = take_suffix(host, "|");
  const bool has_end =
      take_suffix(host, "^") || take_suffix(host, "^*") || ends_url ||
      ((has_domain_anchor || is_exact) && (take_suffix(host, "/") || take_suffix(host, "/*")));
  // Without its end a pattern still covers that host, if it names one.
  if (!has_end && !(has_domain_anchor && host.find('.') != npos && !host.ends_with('.'))) return;
  const bool is_below = take_prefix(host, "*.") || take_prefix(host, ".");
  const bool has_port = std::ranges::count(host, ':') == 1;
  if (has_port || host.find_first_of("*/?#") != npos || !is_host_entry(host)) return;
  line.keys.push_back({host, is_below ? kBelow : is_exact ? "" : kTree});
}

// "address=/x/y/ADDRESS" and "server=/x/" answer for x themselves. A server that is named is asked instead.
bool parse_dnsmasq_setting(std::string_view word, ListLine& line) {
  const std::string_view name = word.substr(0, word.find('='));
  if (name == word || !is_among(name, {"address", "local", "server", "ipset", "nftset"})) return false;
  const std::string_view value = word.substr(0, word.find(';')).substr(name.size() + 1);
  const bool blocks = name == "address" || (is_among(name, {"local", "server"}) && value.ends_with('/'));
  if (!blocks || !value.starts_with('/')) return true;
  for (std::size_t at = 1, end = 0; (end = value.find('/', at)) != npos; at = end + 1) {
    const std::string_view domain = value.substr(at, end - at);
    if (domain.starts_with("*.") || !(domain.empty() || domain[0] == '*' || domain == "#"))
      add_name(domain.substr(domain[0] == '.' ? 1 : 0), kTree, line);
  }
  return true;
}

// Of unbound.
bool parse_local_zone(std::string_view rest, ListLine& line) {
  const std::string_view name = take_word(rest);
  const std::string_view type = take_word(rest);
  const std::size_t quote = name.find_first_of("\"'") == 0 ? 1 : 0;
  if (!type.ends_with("transparent") && !is_among(type, {"inform", "nodefault", "noview", "ipset"}))
    add_name(name.substr(quote, name.size() - 2 * quote), kTree, line);
  return !type.empty();
}

bool is_duration(std::string_view word) {
  return !word.empty() && is_digit(word[0]) && has_only(word, "0123456789smhdwSMHDW");
}

// RPZ writes 192.0.2.0/24 as 24.0.2.0.192, and 2001:db8::/32 as 32.zz.db8.2001.
std::string block_of_trigger(std::string_view trigger) {
  std::vector<std::string> parts = split(trigger, '.');
  const std::string length = parts.front();
  parts = {parts.rbegin(), parts.rend() - 1};
  std::string address = joined(parts, parts.size() == 4 && std::ranges::count(parts, "zz") == 0 ? "." : ":");
  if (const std::size_t gap = address.find("zz"); gap != npos)
    address.replace(gap, 2, (gap == 0 ? 1 : 0) + (gap + 2 == address.size() ? 1 : 0), ':');
  return text("{}/{}", address, length);
}

// "OWNER [TTL] [IN] TYPE DATA", in a zone file or in unbound's local-data.
bool parse_record(std::string_view rest, ListLine& line) {
  const auto type_of = [](std::string_view word) {
    const std::string type = ascii_lower(word);
    return is_among(type, {"cname", "a", "aaaa", "soa", "ns", "txt", "mx"}) ? type : "";
  };
  std::string_view owner = take_word(rest);
  std::string_view word = owner;
  // Such a record has the owner of the one above.
  const bool is_continued = line.is_indented && (is_duration(word) || word == "IN" || !type_of(word).empty());
  if (!is_continued) word = take_word(rest);
  while (is_duration(word) || is_among(word, {"IN", "in"})) word = take_word(rest);
  const std::string type = type_of(word);
  if (type.empty() || rest.empty() || (type[0] == 'a' && !is_address(rest))) return false;
  if (is_continued || owner == "@" || !is_among(type, {"cname", "a", "aaaa"})) return true;
  owner = line.buffer = ascii_lower(owner);
  // A name that ends in a dot has the zone's after it.
  if (!line.spec.affix.empty() && owner.ends_with('.') && !take_suffix(owner, "." + line.spec.affix))
    return owner == line.spec.affix;
  // A name that is its own target is an exception too.
  if (is_among(ascii_lower(rest), {"rpz-passthru.", "rpz-tcp-only.", std::string(owner) + "."})) return true;
  if (take_suffix(owner, ".rpz-ip")) {
    line.keys.push_back({line.buffer = block_of_trigger(owner)});
  } else if (!is_among(owner.substr(owner.rfind('.') + 1),
                       {"rpz-nsip", "rpz-nsdname", "rpz-client-ip", "*"})) {
    add_name(owner, "", line);
  }
  return true;
}

// In "192.0.2.8 scanner" it is the address that is listed, so only one that leads nowhere may have any name.
bool parse_hosts_entries(std::string_view address, std::string_view text, ListLine& line) {
  const auto is_domain = [](const ListLine::Key& key) {
    return key.text.find('.') != npos && !is_address(key.text);
  };
  return kHostsGrammar.parse(text, line) && (is_among(address, {"0", "0.0.0.0", "127.0.0.1", "::", "::1"}) ||
                                             std::ranges::all_of(line.keys, is_domain));
}

// The syntaxes that have several words in a line, which is without its remark.
bool parse_words(std::string_view text, ListLine& line) {
  std::string_view rest = text;
  if (take_prefix(rest, "server:") && (rest = trimmed(rest)).empty()) return true;
  if (take_prefix(rest, "local-zone:")) return parse_local_zone(trimmed(rest), line);
  if (take_prefix(rest, "local-data:") && (rest = trimmed(rest)).size() > 2)
    return parse_record(rest.substr(1, rest.size() - 2), line);
  const std::string_view word = take_word(rest);
  // Another origin would change the meaning of the lines below.
  if (word == "$ORIGIN") return rest != "." && ascii_lower(rest) == line.spec.affix;
  // The numbers of an SOA record may have lines of their own.
  const bool is_in_soa = (line.is_indented || text.find_first_of("()") != npos) &&
                         (is_duration(word) || has_only(word, "0123456789()")) &&
                         has_only(text, "0123456789smhdwSMHDW() \t");
  return is_in_soa || word == "$TTL" || parse_record(text, line) ||
         (!rest.empty() && parse_hosts_entries(word, text, line));
}

// The entry that the line is, or ends in, or "". The key type says what is wrong with a bad address.
std::string_view plain_entry(std::string_view text, std::string_view bare, const TableSpec& spec) {
  // PeerGuardian's label may be any text.
  const std::string_view range = trimmed(text.substr(text.rfind(':') + 1));
  const std::size_t dash = range.find('-');
  if (dash != npos && text.find(" # ") == npos && has_only(range, "0123456789.- ") &&
      is_address(trimmed(range.substr(0, dash))))
    return range;
  const std::string_view word = take_word(text);
  if (starts_as_name(word) && word.find("://") < word.find_first_of("/#"))
    return is_host_entry(word) ? word : "";
  const std::string_view host = bare.substr(0, bare.find('/'));
  if (std::ranges::count(host, '.') == 3 && starts_as_name(host) && has_only(host, "0123456789."))
    return bare;
  if (std::ranges::count(host, ':') > 1 && has_only(host, "0123456789abcdefABCDEF.:-")) return bare;
  if (is_address(trimmed(bare.substr(0, bare.find('-'))))) return bare;
  // To Adblock, x/ads and .ad. are parts of URLs.
  const bool is_unlike_name = !starts_as_name(bare);
  const bool is_part =
      bare.find_first_of(spec.has_adblock_rules || is_unlike_name ? "^$/?" : "^$") != npos ||
      (is_unlike_name && !bare.starts_with("*.") && bare.find_last_of(".-_") + 1 == bare.size());
  // One word alone is more likely what is left of a failed download.
  if (bare.find('.') == npos && !bare.starts_with('[') && !is_own_name(bare)) return "";
  return !is_part && is_host_entry(bare) ? bare : "";
}

bool is_adblock_rule(std::string_view word, bool has_blanks, const TableSpec& spec) {
  const auto starts_with_any = [&](std::string_view bytes) { return bytes.find(word[0]) != npos; };
  if (is_among(word, {"$ORIGIN", "$INCLUDE", "$GENERATE"})) return false;
  if (starts_with_any("<{\"") || (has_blanks && word.find('$') == npos && !starts_with_any("/|@")))
    return false;
  if (word.find_first_of(spec.has_adblock_rules ? "^$*|/?=&%,;" : "^$*") != npos) return true;
  return starts_with_any("/|@.-_&?=:") &&
         std::ranges::any_of(word, [](char c) { return std::isalnum(c & 0xff) != 0; });
}

bool parse_rule(std::string_view text, ListLine& line) {
  std::string_view rest = text;
  const std::string_view word = take_word(rest);
  // A rule such as x##.ad or x#@?#div alters x's pages.
  const std::string_view fragment = word.substr(word.substr(0, word.find('/')).find('#') + 1);
  if (fragment != word && fragment.find('#') != npos &&
      has_only(fragment.substr(0, fragment.find('#')), "@?$%"))
    return true;
  const std::string_view bare = trimmed(text.substr(0, text.find_first_of("#;")));
  if (const std::string_view entry = plain_entry(text, bare, line.spec); !entry.empty()) {
    if (!is_own_name(entry)) line.keys.push_back({entry});
    return true;
  }
  if (parse_dnsmasq_setting(word, line) || parse_words(bare, line)) return true;
  if (!is_adblock_rule(word, !rest.empty(), line.spec)) return false;
  parse_adblock_rule(word, line);
  return true;
}

bool is_adblock_header(std::string_view text) {
  return text.starts_with('[') && text.ends_with(']') && text.find_first_of(":,#") == npos;
}

bool parse_blocklist_line(std::string_view text, ListLine& line) {
  if (text[0] == '!' || text[0] == ';' || text.starts_with("// ") || is_adblock_header(text)) return true;
  const bool is_known = parse_rule(text, line);
  line.blocks_nothing = is_known && line.keys.empty();
  return is_known;
}

void survey_blocklist(std::string_view /*file*/, const std::vector<std::string_view>& lines,
                      TableSpec& spec) {
  for (std::string_view rest : lines) {
    spec.has_adblock_rules |= rest.starts_with("||") || is_adblock_header(rest);
    const std::string_view word = take_word(rest);
    const bool is_apex = word.ends_with('.') && starts_as_name(word) && rest.find("SOA") != npos;
    if (spec.affix.empty() && (is_apex || word == "$ORIGIN"))
      spec.affix = ascii_lower(is_apex ? word : rest.substr(0, rest.find_first_of("; \t")));
  }
}

}  // namespace

const ListGrammar kBlocklistGrammar{"blocklist", "a blocklist", "in any known syntax of blocklists",
                                    parse_blocklist_line, survey_blocklist};

bool is_blocking_rule(std::string_view text) {
  const bool has_mark = (text.starts_with("||") && text.ends_with('^')) || text.starts_with("local-zone: ") ||
                        text.ends_with("CNAME .") ||
                        is_among(text.substr(0, text.find("=/")), {"address", "local", "server"});
  if (!has_mark) return false;
  const TableSpec spec;
  ListLine line{spec};
  return parse_rule(text, line) && !line.keys.empty() && line.keys[0].text != text;
}

}  // namespace bloomtool
