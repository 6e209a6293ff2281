#include "keys/hosts.h"

#include <arpa/inet.h>
#include <idn2.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <utility>

#include "base/bits.h"
#include "base/text.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxNameBytes = 253;
// In an entry. Each label may take three tries.
constexpr std::size_t kMaxLabels = 85;
constexpr std::size_t kBlockKeyBytes = 18;
// IPv4 addresses are kept as IPv6 maps them.
constexpr Uint128 kFirstIpv4 = Uint128{0xffff} << 32;

// What a name stands for.
enum class Reach : std::uint8_t { itself, tree, below };

// Each byte that a name may have, in lower case; and 0 for the others.
constexpr auto kNameBytes = [] {
  std::array<char, 256> bytes{};
  for (const char c : std::string_view("abcdefghijklmnopqrstuvwxyz0123456789-_.")) bytes[c] = c;
  for (char c = 'A'; c <= 'Z'; ++c) bytes[c] = ascii_lower(c);
  return bytes;
}();

constexpr Uint128 low_bits(unsigned count) { return count == 0 ? 0 : ~Uint128{0} >> (128 - count); }
constexpr bool is_ipv4(Uint128 address) { return (address & ~low_bits(32)) == kFirstIpv4; }

// The places in HostKinds.
std::size_t kind_of(Reach reach, std::size_t labels) {
  return 8 * static_cast<std::size_t>(reach) + std::min<std::size_t>(labels, 8) - 1;
}
std::size_t kind_of(Uint128 address, unsigned host_bits) { return (is_ipv4(address) ? 24 : 57) + host_bits; }

// Of ".x." they are "x", ".x" and "x.", so that all of a question's keys share one copy of its name.
std::string_view key_of(std::string_view dotted, Reach reach) {
  if (reach != Reach::tree) dotted.remove_prefix(1);
  if (reach != Reach::below) dotted.remove_suffix(1);
  return dotted;
}

// The zero at its end keeps it apart from every name.
std::string_view key_of(auto first, unsigned host_bits, char* to) {
  store(to, first);
  store(to + sizeof first, static_cast<std::uint16_t>(host_bits));
  return {to, sizeof first + 2};
}

// A browser also takes 0x7f.1 or 2130706433 in a URL, where a leading zero means octal.
std::optional<Uint128> to_address(std::string_view text, bool is_in_url = false) {
  if (text.find(':') != std::string_view::npos) {
    std::array<std::uint8_t, 16> bytes{};
    if (inet_pton(AF_INET6, std::string(text.substr(0, text.find('%'))).c_str(), bytes.data()) != 1)
      return std::nullopt;
    std::ranges::reverse(bytes);
    return load<Uint128>(bytes.data());
  }
  std::string plain(text);
  // Lists pad every number to three digits, so that they sort.
  if (!is_in_url && text.size() == 15 && text[3] == '.' && text[7] == '.' && text[11] == '.') {
    for (const std::size_t at : {12, 12, 8, 8, 4, 4, 0, 0}) plain.erase(at, plain[at] == '0' ? 1 : 0);
  }
  in_addr address{};
  if (inet_pton(AF_INET, plain.c_str(), &address) != 1 && !(is_in_url && inet_aton(plain.c_str(), &address)))
    return std::nullopt;
  return kFirstIpv4 | ntohl(address.s_addr);
}

// libidn2 gets only the labels beyond ASCII, since it refuses others that real lists have. A label that it
// refuses stays, and so is no part of a name.
std::string in_punycode(std::string_view name) {
  std::vector<std::string> labels = split(name, '.');
  for (std::string& label : labels) {
    // Only the older, transitional rules have symbols such as emoji.
    for (const int rules : {IDN2_NONTRANSITIONAL, IDN2_TRANSITIONAL}) {
      char* ascii = nullptr;
      if (!is_ascii(label) && idn2_to_ascii_8z(label.c_str(), &ascii, rules | IDN2_NFC_INPUT) == IDN2_OK)
        label = ascii;
      idn2_free(ascii);
    }
  }
  return joined(labels, ".");
}

// An entry or a question, once it has been read.
class Host {
 public:
  explicit Host(std::pmr::monotonic_buffer_resource& memory) : memory_(memory) {}

  // False if the text has no host. A block is read as its address alone.
  bool read(std::string_view text) {
    if (take_prefix(text, "*.") || take_prefix(text, "."))
      reach = take_prefix(text, "*.") ? Reach::below : Reach::tree;
    is_url_ = take_prefix(text, "http://") || take_prefix(text, "https://") || take_prefix(text, "//");
    std::string_view rest = take_name(text);
    if (!is_url_ && (is_url_ = take_prefix(rest, "://"))) rest = take_name(text = rest);
    return ends_host(rest) ? settle_name() || read_range(text) : read_unusual(text) || read_range(text);
  }

  bool read_entry(std::string_view text) {
    if (!read(text) || is_partial_ || labels > kMaxLabels) return false;
    // An address that has no scheme may be a URL's all the same.
    if (labels > 0 || is_url_ || path_.empty() || (path_.size() > 1 && path_[1] > '9')) return true;
    const std::uint64_t width = text.find(':') == text.rfind(':') ? 32 : 128;
    const std::uint64_t length = to_unsigned(path_.substr(1)).value_or(UINT64_MAX);
    if (path_[0] != '/' || length > width) return false;
    last = first | low_bits(width - length);
    first &= ~low_bits(width - length);
    return true;
  }

  // The name from that label on, with a dot at each end.
  std::string_view dotted(std::size_t label = 0) const {
    return {name_ + dots[label], name_ + dots[labels] + 1};
  }

  Reach reach = Reach::itself;
  std::size_t labels = 0;                            // none for addresses
  std::array<std::uint8_t, kMaxNameBytes + 3> dots;  // their places in dotted()
  Uint128 first = 0;
  Uint128 last = 0;

 private:
  // Copies the bytes that a name may have, in lower case, and returns the rest.
  std::string_view take_name(std::string_view text) {
    const std::size_t most = std::min(text.size(), kMaxNameBytes + 1);
    char* const name = name_ = static_cast<char*>(memory_.allocate(most + 2, 1));
    std::size_t size = 0;
    std::size_t count = 1;
    for (; size < most; ++size) {
      const char c = kNameBytes[static_cast<std::uint8_t>(text[size])];
      if (c == 0) break;
      name[size + 1] = c;
      if (c == '.') dots[count++] = static_cast<std::uint8_t>(size + 1);
    }
    // The root's dot may be there already.
    labels = size > 0 && text[size - 1] == '.' ? count - 1 : count;
    dots[0] = 0;
    dots[count] = static_cast<std::uint8_t>(size + 1);
    name_[0] = name_[size + 1] = '.';
    return text.substr(size);
  }

  std::string_view after_host() const { return is_url_ ? "/?#\\" : "/?#"; }

  // Whether that is at most a port, and then a path or the like.
  bool ends_host(std::string_view rest) {
    if (rest.starts_with(':') && (is_url_ || (rest.size() > 1 && is_digit(rest[1]))))
      rest.remove_prefix(std::find_if_not(rest.begin() + 1, rest.end(), is_digit) - rest.begin());
    path_ = rest;
    return rest.empty() || std::ranges::count(after_host(), rest[0]) > 0;
  }

  // Judges what take_name() has copied.
  bool settle_name() {
    for (std::size_t label = 0; label < labels; ++label) {
      if (dots[label + 1] == dots[label] + 1) return false;
    }
    const std::string_view name = key_of(dotted(), Reach::itself);
    if (name_[dots[labels - 1] + 1] < 'a' && take_address(to_address(name, is_url_))) return true;
    // TCP_MISS/200 is no URL.
    if (labels == 1 && !is_url_ && !path_.empty()) return false;
    return name.size() <= kMaxNameBytes && std::ranges::any_of(name, [](char c) { return c >= 'a'; });
  }

  bool take_address(std::optional<Uint128> address) {
    first = last = address.value_or(0);
    if (address) labels = 0;
    return address.has_value();
  }

  // A host after a user's name, an IPv6 address, or a name beyond ASCII.
  [[gnu::noinline]] bool read_unusual(std::string_view text) {
    if (is_url_) text.remove_prefix(text.substr(0, text.find_first_of(after_host())).rfind('@') + 1);
    if (const std::size_t close = text.find(']'); text.starts_with('[') && close != std::string_view::npos)
      return ends_host(text.substr(close + 1)) && take_address(to_address(text.substr(1, close - 1)));
    std::string_view host = text.substr(0, text.find_first_of(after_host()));
    if (host.find(':') != host.rfind(':'))
      return ends_host(text.substr(host.size())) && take_address(to_address(host));
    host = host.substr(0, host.find(':'));
    // No character takes more as an escape in a URL.
    if (host.size() > 12 * kMaxNameBytes || !ends_host(text.substr(host.size()))) return false;
    const std::string ascii = in_punycode(is_url_ ? percent_decoded(host) : host);
    const std::size_t odd = ascii.rend() - std::find_if(ascii.rbegin(), ascii.rend(),
                                                        [](char c) { return kNameBytes[c & 0xff] == 0; });
    // The DNS carries any byte, as tunnels know. Such a name is asked as one below the rest. But one in
    // another encoding may be listed itself, and so must be counted.
    is_partial_ = odd > 0 && ascii.find_first_of(" \t@,") == std::string::npos && is_valid_utf8(ascii);
    if (is_partial_) reach = Reach::below;
    return take_name(std::string_view(ascii).substr(is_partial_ ? ascii.find('.', odd) + 1 : 0)).empty() &&
           settle_name() && (labels > 0 || !is_partial_);
  }

  bool read_range(std::string_view text) {
    const std::size_t dash = text.find('-');
    if (dash == std::string_view::npos || !take_address(to_address(trimmed(text.substr(0, dash)))))
      return false;
    const std::optional<Uint128> end = to_address(trimmed(text.substr(dash + 1)));
    last = end.value_or(0);
    path_ = {};
    return end && first <= last && is_ipv4(first) == is_ipv4(last);
  }

  std::pmr::monotonic_buffer_resource& memory_;
  char* name_ = nullptr;
  bool is_url_ = false;
  bool is_partial_ = false;
  std::string_view path_;
};

}  // namespace

bool is_host_entry(std::string_view text) {
  std::pmr::monotonic_buffer_resource memory;
  return Host(memory).read_entry(text);
}

bool is_address(std::string_view text) { return to_address(text).has_value(); }

void HostKeys::clear() {
  keys.clear();
  owners.clear();
  memory_.release();
}

char* HostKeys::allocate(std::size_t bytes) { return static_cast<char*>(memory_.allocate(bytes, 1)); }

void HostKeys::add_entry(std::string_view text, std::uint32_t owner) {
  Host host(memory_);
  host.read_entry(text);
  if (host.labels > 0) {
    kinds.set(kind_of(host.reach, host.labels));
    return add(key_of(host.dotted(), host.reach), owner);
  }
  // The fewest blocks that make up the range.
  for (Uint128 first = host.first;; ++first) {
    unsigned bits = 0;
    while (bits < 128 && (first & low_bits(bits + 1)) == 0 && (first | low_bits(bits + 1)) <= host.last)
      ++bits;
    kinds.set(kind_of(first, bits));
    char* const to = allocate(kBlockKeyBytes);
    add(is_ipv4(first) ? key_of(static_cast<std::uint32_t>(first), bits, to) : key_of(first, bits, to),
        owner);
    first |= low_bits(bits);
    if (first == host.last) return;
  }
}

[[gnu::flatten]] bool HostKeys::add_question(std::string_view text, std::uint32_t owner,
                                             const HostKinds& held, bool subdomains) {
  Host host(memory_);
  if (!host.read(text)) return false;
  const auto ask_blocks = [&](auto address) {
    char* to = allocate((8 * sizeof address + 1) * kBlockKeyBytes);
    const std::size_t first_kind = kind_of(host.first, 0);
    decltype(address) mask = -1;
    for (unsigned bits = 0; bits <= 8 * sizeof address; ++bits, mask <<= 1, to += sizeof address + 2) {
      if (held[first_kind + bits]) add(key_of(address & mask, bits, to), owner);
    }
  };
  // An IPv6 block holds no IPv4 address, or lists of unassigned space would hold them all.
  if (host.labels == 0)
    is_ipv4(host.first) ? ask_blocks(static_cast<std::uint32_t>(host.first)) : ask_blocks(host.first);
  for (std::size_t label = host.labels - std::min(host.labels, kMaxLabels); label < host.labels; ++label) {
    const auto ask = [&](Reach reach) {
      if (held[kind_of(reach, host.labels - label)]) add(key_of(host.dotted(label), reach), owner);
    };
    const bool is_parent = label > 0 || host.reach != Reach::itself;
    if (!is_parent || subdomains) ask(Reach::itself);
    ask(Reach::tree);
    if (is_parent) ask(Reach::below);
  }
  return true;
}

void HostKeys::add_text_question(std::string_view text, std::uint32_t owner) {
  const auto ask = [&](std::string_view name) {
    add(name, owner);
    // A name from the DNS may end in the root's dot, which lists mostly leave out.
    if (name.size() > 1 && name.ends_with('.')) add(name.substr(0, name.size() - 1), owner);
  };
  ask(text);
  // A long key with many dots would take quadratic time.
  const std::size_t start = text.size() - std::min(text.size(), kMaxNameBytes + 3);
  for (std::size_t dot = text.find('.', start); dot < text.size() - 1; dot = text.find('.', dot + 1))
    ask(text.substr(dot + 1));
}

}  // namespace bloomtool
