// RedisBloom's commands, and ours. Its errors are spelt as it spells them, since clients compare them.

#include <algorithm>
#include <array>
#include <climits>

#include "engine/builder/add.h"
#include "format/description.h"
#include "keys/array_source.h"
#include "layout/layouts.h"
#include "rules/values.h"
#include "serve/commands.h"

namespace bloomtool {
namespace {

constexpr std::uint32_t kDefaultExpansion = 2;
constexpr std::int64_t kMaxExpansion = 32768;

struct Reservation {
  double rate = kDefaultRate;
  std::int64_t capacity = 100;
  std::int64_t expansion = kDefaultExpansion;  // 0: it does not grow
};

bool is_capacity(std::int64_t keys) { return keys >= 1 && static_cast<std::uint64_t>(keys) <= kMaxCount; }

// False if the key exists.
bool reserve_key(const ServeCall& call, const Reservation& wanted) {
  constexpr double kMaxRate = 0.25;
  const Floor::Claim claim(call.floor, {call.key()});
  if (call.store.exists(call.key()) || call.store.load(call.floor, call.key()) != nullptr) return false;
  if (file_of_key(call.key()).size() > NAME_MAX) refuse_call("ERR the key is too long to name a file");
  const auto capacity = static_cast<std::uint64_t>(wanted.capacity);
  const Layout& layout = wanted.expansion > 0 ? layout_for_stream(false) : default_layout();
  BuildRequest request;
  request.layout = layout.name();
  request.sizing.p = std::min(wanted.rate, kMaxRate);
  request.sizing.capacity = capacity;
  call.store.require_writable();
  check_build_request(request);
  // Beside a large filter, working out its size costs nothing.
  if (capacity > 64 * kKiB)
    call.store.require_memory_for(layout.estimate(request.sizing, capacity).shape.bytes());
  FilterSet set;
  call.floor.aside([&] {
    ArraySource no_keys({}, binary_keys());
    Runtime alone(1);
    set = build(alone, no_keys, request).set;
  });
  if (wanted.expansion > 0) set.provenance.expansion = wanted.expansion;
  call.store.install(call.floor, call.key(), set);
  call.floor.aside([&] { set = {}; });
  return true;
}

void bf_reserve(const ServeCall& call) {
  Reservation wanted{value_or_refuse(to_finite(call.request[2]), "ERR bad error rate")};
  if (wanted.rate <= 0 || wanted.rate >= 1)
    refuse_call("ERR error rate must be in the range (0.000000, 1.000000)");
  wanted.capacity = value_or_refuse(to_signed(call.request[3]), "ERR bad capacity");
  if (!is_capacity(wanted.capacity))
    refuse_call(text("ERR capacity must be in the range [1, {}]", kMaxCount));
  const Request options = call.request.subspan(4);
  const auto find_option = [&](std::string_view name) {
    return std::ranges::find_if(options, [&](std::string_view given) { return is_word(given, name); });
  };
  const bool is_fixed = find_option("nonscaling") != options.end();
  if (is_fixed) wanted.expansion = 0;
  if (const auto option = find_option("expansion"); option != options.end()) {
    if (option + 1 == options.end()) refuse_call("ERR no expansion");
    wanted.expansion = value_or_refuse(to_signed(option[1]), "ERR bad expansion");
  }
  if (wanted.expansion < 0 || wanted.expansion > kMaxExpansion)
    refuse_call(text("ERR expansion must be in the range [0, {}]", kMaxExpansion));
  if (is_fixed && wanted.expansion > 0) refuse_call("Nonscaling filters cannot expand");
  if (!reserve_key(call, wanted)) refuse_call("ERR item exists");
  call.out.status("OK");
}

// In an array, the first item that finds the filter full is the last to be answered.
void reply_with_all(const ServeCall& call, const Answers& answers, bool is_array) {
  const auto full = is_array ? std::ranges::find(answers, Answer::full) : answers.end();
  const std::span<const Answer> given(answers.begin(), full == answers.end() ? full : full + 1);
  if (is_array) call.out.array(given.size());
  for (const Answer answer : given) reply_with(call.out, answer);
}

// Without a reservation, the key must exist.
void add_items(const ServeCall& call, Keys items, const std::optional<Reservation>& wanted, bool is_array) {
  // Another client may delete the key again before the items go in.
  for (const std::string key = call.key();; reserve_key(call, value_or_refuse(wanted, "ERR not found"))) {
    if (const std::optional<Answers> answers = call.store.change(call.floor, key, Deed::add, items))
      return reply_with_all(call, *answers, is_array);
  }
}

template <bool IsArray>
void bf_add(const ServeCall& call) {
  add_items(call, call.request.subspan(2), Reservation(), IsArray);
}

void bf_insert(const ServeCall& call) {
  Reservation wanted;
  bool may_create = true;
  bool is_fixed = false;
  Request rest = call.request.subspan(2);
  const auto next = [&] {
    if (rest.size() < 2) refuse_arity("bf.insert");
    return std::exchange(rest, rest.subspan(1))[0];
  };
  for (std::string_view option = next(); !is_word(option, "items"); option = next()) {
    if (is_word(option, "capacity")) {
      wanted.capacity = to_signed(next()).value_or(0);
      if (!is_capacity(wanted.capacity)) refuse_call("Bad capacity");
    } else if (is_word(option, "error")) {
      wanted.rate = to_finite(next()).value_or(0);
      if (wanted.rate <= 0 || wanted.rate >= 1) refuse_call("Bad error rate");
    } else if (is_word(option, "expansion")) {
      wanted.expansion = to_signed(next()).value_or(-1);
      if (wanted.expansion < 0 || wanted.expansion > kMaxExpansion) refuse_call("Bad expansion");
    } else if (is_word(option, "nocreate")) {
      may_create = false;
    } else if (is_word(option, "nonscaling")) {
      is_fixed = true;
    } else {
      refuse_call("Unknown argument received");
    }
  }
  if (is_fixed) wanted.expansion = 0;
  add_items(call, rest, may_create ? std::optional(wanted) : std::nullopt, true);
}

template <bool IsArray>
void bf_exists(const ServeCall& call) {
  const Keys items = call.request.subspan(2);
  const ServedFilter* const filter = call.store.find(call.floor, call.key());
  reply_with_all(call, filter != nullptr ? filter->find(items) : Answers(items.size()), IsArray);
}

void bf_card(const ServeCall& call) {
  const ServedFilter* const filter = call.store.find(call.floor, call.key());
  call.out.integer(filter != nullptr ? filter->items() : 0);
}

// Any filter in RedisBloom's terms. Each of our groups counts as a layer.
RedisChain layers_in(const ServedFilter& filter) {
  const FilterBits& bits = filter.set().bits;
  if (bits.hash_spec.name == kRedisHash) return RedisChain::of(bits.groups[0], bits.p);
  const bool grows = bits.layout->traits().grows;
  RedisChain chain;
  chain.expansion = grows ? filter.set().provenance.expansion.value_or(kDefaultExpansion) : 0;
  for (const Group& group : bits.groups) {
    const std::uint64_t items = bits.groups.size() == 1 ? filter.items() : group.keys.value_or(0);
    // A table has some more room than was reserved.
    const auto capacity =
        grows && items <= bits.new_group_capacity ? bits.new_group_capacity : group.capacity;
    chain.layers.push_back({group.data.size(), group.shape.bits, items, bits.p.value_or(0), 0,
                            group.shape.num_hashes, capacity.value_or(items)});
  }
  return chain;
}

void bf_info(const ServeCall& call) {
  struct Field {
    std::string_view option;
    std::string_view name;
    std::optional<std::uint64_t> value;
  };
  const ServedFilter& filter = existing(call.store.find(call.floor, call.key()));
  const RedisChain chain = layers_in(filter);
  std::uint64_t capacity = 0;
  for (const RedisLayer& layer : chain.layers) capacity += layer.capacity;
  std::vector<Field> fields{
      {"capacity", "Capacity", capacity},
      {"size", "Size", filter.set().bits.data_bytes()},
      {"filters", "Number of filters", chain.layers.size()},
      {"items", "Number of items inserted", filter.items()},
      {"expansion", "Expansion rate", chain.grows() ? std::optional(chain.expansion) : std::nullopt}};
  const bool is_one = call.request.size() > 2;
  if (is_one)
    std::erase_if(fields, [&](const Field& field) { return !is_word(call.request[2], field.option); });
  if (fields.empty()) refuse_call("Invalid information value");
  const bool has_names = !is_one || call.out.is_resp3;
  has_names ? call.out.map(fields.size()) : call.out.array(1);
  for (const Field& field : fields) {
    if (has_names) call.out.status(field.name);
    field.value ? call.out.integer(*field.value) : call.out.null();
  }
}

void bf_debug(const ServeCall& call) {
  const ServedFilter& filter = existing(call.store.find(call.floor, call.key()));
  std::vector<std::string> lines{text("size:{}", filter.items())};
  for (const RedisLayer& layer : layers_in(filter).layers) {
    lines.push_back(text("bytes:{} bits:{} hashes:{} hashwidth:64 capacity:{} size:{} ratio:{:g}",
                         +layer.bytes, +layer.bits, +layer.num_hashes, +layer.capacity, +layer.items,
                         +layer.p));
  }
  call.out.bulks(lines);
}

void bt_groups(const ServeCall& call) {
  const ServedFilter* const filter = call.store.find(call.floor, call.key());
  call.out.bulks(filter != nullptr ? filter->groups_of(call.request[2]) : std::vector<std::string>());
}

void bt_del(const ServeCall& call) {
  const Keys items = call.request.subspan(2);
  reply_with_all(
      call, call.store.change(call.floor, call.key(), Deed::remove, items).value_or(Answers(items.size())),
      true);
}

void bt_merge(const ServeCall& call) {
  call.store.require_writable();
  const std::vector<std::string> keys(call.request.begin() + 1, call.request.end());
  const Floor::Claim claim(call.floor, keys);
  // What the destination holds stays in it.
  ServedFilter* const old = call.store.load(call.floor, keys[0]);
  std::vector<const OpenedFilter*> parts;
  // A second load could replace the filter that the first gave.
  std::set<std::string_view> loaded{keys[0]};
  if (old != nullptr) parts.push_back(&old->whole());
  for (const std::string& key : keys) {
    if (loaded.insert(key).second) parts.push_back(&existing(call.store.load(call.floor, key)).whole());
  }
  if (parts.empty()) refuse_call("ERR not found");
  FilterSet merged;
  call.floor.aside([&] {
    Runtime alone(1);
    merged = merge_filters(alone, {}, [&](const TakeFilter& take) {
               OpenedFilter first = *parts[0];
               first.set.bits.copy_data();
               take(std::move(first));
               for (const OpenedFilter* part : std::span(parts).subspan(1)) take(*part);
             }).set;
  });
  call.store.install(call.floor, keys[0], merged);
  call.out.status("OK");
}

void bt_info(const ServeCall& call) {
  const Floor::Claim claim(call.floor, {call.key()});
  const OpenedFilter& whole = existing(call.store.load(call.floor, call.key())).whole();
  std::string json;
  call.floor.aside([&] {
    Runtime alone(1);
    write_description(alone, whole.set, measure_groups(alone, whole.set.bits), nullptr, whole.version,
                      [&](std::string_view more) { json += more; });
  });
  call.out.bulk(json);
}

}  // namespace

std::span<const ServeCommand> filter_commands() {
  static constexpr auto kCommands = std::to_array<ServeCommand>({
      {"bf.exists", 2, 2, bf_exists<false>},
      {"bf.mexists", 2, kAnyNumber, bf_exists<true>},
      {"bf.add", 2, 2, bf_add<false>},
      {"bf.madd", 2, kAnyNumber, bf_add<true>},
      {"bf.insert", 3, kAnyNumber, bf_insert},
      {"bf.reserve", 3, 6, bf_reserve},
      {"bf.card", 1, 1, bf_card},
      {"bf.info", 1, 2, bf_info},
      {"bf.debug", 1, 1, bf_debug},
      {"bf.scandump", 2, 2, scan_dump},
      {"bf.loadchunk", 3, 3, load_chunk},
      {"bt.groups", 2, 2, bt_groups},
      {"bt.del", 2, kAnyNumber, bt_del},
      {"bt.merge", 2, kAnyNumber, bt_merge},
      {"bt.info", 1, 1, bt_info},
  });
  return kCommands;
}

}  // namespace bloomtool
