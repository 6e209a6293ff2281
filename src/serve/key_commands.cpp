// Redis's commands for keys of any type.

#include <fnmatch.h>

#include <array>

#include "serve/commands.h"

namespace bloomtool {
namespace {

std::size_t remove_existing(const ServeCall& call, std::vector<std::string> keys) {
  call.store.require_writable();
  std::ranges::sort(keys);
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  const Floor::Claim claim(call.floor, keys);
  std::erase_if(keys, [&](const std::string& key) { return !call.store.exists(key); });
  if (!keys.empty()) call.store.remove(call.floor, keys);
  return keys.size();
}

void delete_keys(const ServeCall& call) {
  call.out.integer(remove_existing(call, {call.request.begin() + 1, call.request.end()}));
}

void flush_keys(const ServeCall& call) {
  if (call.request.size() > 1 && !is_word(call.request[1], "async") && !is_word(call.request[1], "sync"))
    refuse_call("ERR syntax error");
  remove_existing(call, call.store.keys(call.floor));
  call.out.status("OK");
}

void count_existing(const ServeCall& call) {
  call.out.integer(std::ranges::count_if(
      call.request.subspan(1), [&](std::string_view key) { return call.store.exists(std::string(key)); }));
}

std::vector<std::string> matching_keys(const ServeCall& call, const std::string& pattern) {
  // A zero would end a key for fnmatch(), so it sees a one there.
  if (std::ranges::any_of(pattern, [](char c) { return c == '\0' || c == '\1'; }))
    refuse_call("ERR a pattern cannot have the bytes 0 and 1");
  std::vector<std::string> keys = call.store.keys(call.floor);
  call.floor.aside([&] {
    std::erase_if(keys, [&](std::string key) {
      std::ranges::replace(key, '\0', '\1');
      return fnmatch(pattern.c_str(), key.c_str(), 0) != 0;
    });
  });
  return keys;
}

// COUNT is only a hint, and one listing of the folder costs no more than a part of it would.
void scan_keys(const ServeCall& call) {
  const bool is_start = value_or_refuse(to_unsigned(call.request[1]), "ERR invalid cursor") == 0;
  std::string pattern = "*";
  bool wants_filters = true;
  for (Request rest = call.request.subspan(2); !rest.empty(); rest = rest.subspan(2)) {
    if (rest.size() >= 2 && is_word(rest[0], "match")) {
      pattern = rest[1];
    } else if (rest.size() >= 2 && is_word(rest[0], "type")) {
      wants_filters = is_word(rest[1], "mbbloom--");
    } else if (rest.size() < 2 || !is_word(rest[0], "count") || integer_of(rest[1]) < 1) {
      refuse_call("ERR syntax error");
    }
  }
  const auto keys = is_start && wants_filters ? matching_keys(call, pattern) : std::vector<std::string>();
  call.out.array(2);
  call.out.bulk("0");
  call.out.bulks(keys);
}

void rename_key(const ServeCall& call) {
  const std::string to(call.request[2]);
  const Floor::Claim claim(call.floor, {call.key(), to});
  if (!call.store.exists(call.key())) refuse_call("ERR no such key");
  if (to != call.key()) call.store.rename(call.floor, call.key(), to);
  call.out.status("OK");
}

template <std::int64_t Unit>
void expire_key(const ServeCall& call) {
  call.store.require_writable();
  const std::int64_t span = integer_of(call.request[2]);
  if (span > INT64_MAX / 2 / Unit) refuse_call("ERR invalid expire time");
  const std::int64_t time = unix_milliseconds() + std::max<std::int64_t>(span, 0) * Unit;
  const Floor::Claim claim(call.floor, {call.key()});
  bool is_wanted = call.store.load(call.floor, call.key()) != nullptr;
  const std::int64_t old = is_wanted ? call.store.expiry(call.key()) : 0;
  for (const std::string_view option : call.request.subspan(3)) {
    const std::array<bool, 4> holds{old == 0, old != 0, old != 0 && time > old, old == 0 || time < old};
    constexpr std::array<std::string_view, 4> kOptions{"nx", "xx", "gt", "lt"};
    const auto* const known = std::ranges::find(kOptions, ascii_lower(option));
    if (known == kOptions.end()) refuse_call("ERR Unsupported option " + excerpt(option));
    is_wanted = is_wanted && holds[static_cast<std::size_t>(known - kOptions.begin())];
  }
  if (is_wanted)
    span <= 0 ? call.store.remove(call.floor, {call.key()})
              : call.store.set_expiry(call.floor, call.key(), time);
  call.out.integer(is_wanted ? 1 : 0);
}

template <std::int64_t Unit>
void time_to_live(const ServeCall& call) {
  if (call.store.find(call.floor, call.key(), true) == nullptr) return call.out.integer(-2);
  const std::int64_t time = call.store.expiry(call.key());
  call.out.integer(time == 0 ? -1
                             : (std::max<std::int64_t>(time - unix_milliseconds(), 0) + Unit / 2) / Unit);
}

void persist_key(const ServeCall& call) {
  const bool has_expiry =
      call.store.find(call.floor, call.key(), true) != nullptr && call.store.expiry(call.key()) != 0;
  if (has_expiry) call.store.set_expiry(call.floor, call.key(), 0);
  call.out.integer(has_expiry ? 1 : 0);
}

void save_all(const ServeCall& call) {
  call.store.require_writable();
  call.store.fold(call.floor, true);
  call.out.status("OK");
}

}  // namespace

std::span<const ServeCommand> key_commands() {
  static constexpr auto kCommands = std::to_array<ServeCommand>({
      {"del", 1, kAnyNumber, delete_keys},
      {"unlink", 1, kAnyNumber, delete_keys},
      {"exists", 1, kAnyNumber, count_existing},
      {"type", 1, 1,
       [](const ServeCall& call) { call.out.status(call.store.exists(call.key()) ? "MBbloom--" : "none"); }},
      {"keys", 1, 1, [](const ServeCall& call) { call.out.bulks(matching_keys(call, call.key())); }},
      {"scan", 1, kAnyNumber, scan_keys},
      {"dbsize", 0, 0, [](const ServeCall& call) { call.out.integer(call.store.keys(call.floor).size()); }},
      {"rename", 2, 2, rename_key},
      {"expire", 2, kAnyNumber, expire_key<1000>},
      {"pexpire", 2, kAnyNumber, expire_key<1>},
      {"ttl", 1, 1, time_to_live<1000>},
      {"pttl", 1, 1, time_to_live<1>},
      {"persist", 1, 1, persist_key},
      {"flushdb", 0, 1, flush_keys},
      {"flushall", 0, 1, flush_keys},
      {"save", 0, 0, save_all},
  });
  return kCommands;
}

}  // namespace bloomtool
