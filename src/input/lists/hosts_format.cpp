// Hosts files: an address and then names, up to any #.

#include <arpa/inet.h>

#include <algorithm>
#include <array>

#include "input/lists/list_format.h"
#include "input/table/input_format.h"

namespace bloomtool {
namespace {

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

bool has_address_and_names(std::string_view line, std::span<const std::string_view> names) {
  return names[0].data() != line.data() && std::ranges::all_of(names, is_host_name) &&
         std::ranges::any_of(names, has_dot);
}

}  // namespace

const ListGrammar kHostsGrammar{"hosts",          "a hosts file",
                                "its names",      "a name, or an address and then names",
                                parse_hosts_line, has_address_and_names};

extern const InputFormat kHostsFormat{
    .name = "hosts",
    .recognises = [](Opening& input) { return is_list_as_before(kHostsGrammar, input); },
    .open = [](Opening& input) { return open_list(kHostsGrammar, input); },
};

}  // namespace bloomtool
