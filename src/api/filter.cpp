#include <algorithm>
#include <filesystem>

#include "api/call.h"
#include "base/text.h"
#include "bloomtool/filter.h"
#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/change/change.h"
#include "format/description.h"
#include "format/open_filter.h"
#include "format/save_filter.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

// Another system's filter takes the rules that are given. Ours refuses any that contradict its own.
OpenedFilter with_rules(OpenedFilter filter, const RuleChoices& choices) {
  FilterSet& set = filter.set;
  RowRules rules = set.row_rules();
  apply_choices(choices, rules);
  require_format_takes(set.provenance, rules);
  require_sized_for(set, rules);
  set.key_rules = rules;
  set.bits.use_hash(set.bits.hash_spec, set.key_rules.key_type);
  return filter;
}

void require_own_format(const std::string& wanted, const std::string& own) {
  if (wanted.empty() || wanted == own) return;
  fail(Fault::unsupported,
       {"the filter is in the {} format, and a format has its own hash, so it cannot become {}", own, wanted},
       {"build it with {}", setting::kFormat(wanted)});
}

// Keys from memory came from no column, and so go with those of any.
void share_columns(Provenance& table, Provenance& memory) {
  if (!memory.inputs.empty() || memory.columns.origin == KeyOrigin::undecided ||
      table.columns.origin == KeyOrigin::undecided)
    return;
  // Their groups need not be ratings.
  table.columns.ratings = table.columns.ratings && memory.columns.ratings;
  const ColumnRules own = std::exchange(memory.columns, table.columns);
  memory.columns.grouped = own.grouped;
  memory.columns.rounding = own.rounding;
}

OpenedFilter merged(CallContext& call, LiveFilter& first, LiveFilter& second, bool intersect) {
  const auto give_both = [&](const TakeFilter& take) {
    OpenedFilter own = first.copy(call.runtime);
    second.with_whole(call.runtime, [&](const OpenedFilter& whole) {
      OpenedFilter other = whole;
      if (own.name == kFilterInMemory) own.name = "the first filter";
      if (other.name == kFilterInMemory) other.name = "the second filter";
      own.set.provenance.inputs.empty() ? share_columns(other.set.provenance, own.set.provenance)
                                        : share_columns(own.set.provenance, other.set.provenance);
      take(std::move(own));
      take(std::move(other));
    });
  };
  BuildResult result = merge_filters(call.runtime, {intersect, call.choices.force}, give_both);
  note_missed_rate(result.set, result.stats, call.runtime.notify);
  return {kFilterInMemory, std::move(result.set), nullptr};
}

// Puts the keys in the group that the settings name, if any. The result must not outlive the choices.
KeyArray in_chosen_group(KeyArray keys, const Choices& choices) {
  if (choices.groups.empty()) return keys;
  const std::string_view name = choices.groups.back();
  refuse_together_if(keys.groups != nullptr, setting::kGroup, "a group for each key",
                     "give one or the other");
  if (is_missing_text(trimmed(name)))
    fail(Fault::request, {"{} cannot be {}, which means a missing group", setting::kGroup, excerpt(name)},
         {"give {}", setting::kGroup(kMissingGroup)});
  const auto repeat_name = [name](std::size_t /*first*/, std::size_t count, std::string_view* names,
                                  std::string& /*buffer*/) { std::fill_n(names, count, name); };
  return keys.in_groups({keys.size, repeat_name});
}

}  // namespace

Filter::Filter(std::shared_ptr<State> state) : state_(std::move(state)) {}

Filter::State& Filter::state() const {
  if (!state_) throw FilterError(Fault::request, "the filter has been moved from");
  return *state_;
}

Filter Filter::open(const std::string& path) { return open_with(path, {}); }

Filter Filter::open_with(const std::string& path, const Settings& settings) {
  return run_call(settings, Call::open, [&](CallContext& call) {
    const Choices& choices = call.choices;
    // Taken first, so that a file that is replaced meanwhile counts as new.
    const std::optional<std::uint64_t> stamp = stamp_of(checked_path(path));
    OpenedFilter filter = open_filter(path, choices.format, choices.shared ? Loading::map : Loading::copy);
    const auto state = std::make_shared<State>(with_rules(std::move(filter), choices.rules));
    if (is_regular_file(path) || is_folder(path))
      state->origin = {std::filesystem::absolute(path), settings.entries, stamp};
    return Filter(state);
  });
}

std::optional<Filter> Filter::reloaded(const Settings& settings) const {
  return run_call(settings, Call::plain, [&](CallContext& call) -> std::optional<Filter> {
    const std::optional<State::Origin>& origin = state().origin;
    if (!origin) fail(Fault::request, "the filter was not opened from a file, so there is none to reload");
    if (stamp_of(origin->path) == origin->stamp) return std::nullopt;
    Settings as_before = settings;
    as_before.entries = origin->settings;
    Filter newer = open_with(origin->path, as_before);
    newer.state().verify(call.runtime);
    return newer;
  });
}

Filter Filter::from_bytes(std::string_view bytes, const Settings& settings) {
  return run_call(settings, Call::from_bytes, [&](CallContext& call) {
    const std::string name = "the byte string";
    OpenedFilter filter = is_parcel(bytes)
                              ? read_parcel(name, bytes)
                              : read_filter(std::make_shared<FileCopy>(name, bytes), call.choices.format);
    require_own_format(call.choices.format, filter.set.provenance.format);
    filter.name = kFilterInMemory;
    const auto state = std::make_shared<State>(with_rules(std::move(filter), call.choices.rules));
    state->verify(call.runtime);
    return Filter(state);
  });
}

void Filter::save(const std::string& path) const { save(path, {}); }

void Filter::save(const std::string& path, const Settings& settings) const {
  run_call(settings, Call::save, [&](CallContext& call) {
    // Word of a wait would reach the caller only once that is over.
    FilterOutput output(checked_path(path), call.choices.force, [](const Message& /*waiting*/) {});
    // Verified, since fresh checksums must not vouch for damaged bits.
    state().with_whole(call.runtime, [&](const OpenedFilter& whole) {
      output.open(whole.set.provenance.format, whole.set.provenance.columns.grouped);
      output.save(whole.set);
    });
    state().note_saved(path);
  });
}

std::string Filter::to_bytes(const Settings& settings) const {
  return run_call(settings, Call::to_bytes, [&](CallContext& call) {
    require_own_format(call.choices.format, state().format());
    std::string bytes;
    state().with_whole(call.runtime, [&](const OpenedFilter& whole) {
      const FilterSet& set = whole.set;
      bytes.reserve(set.bits.data_bytes() + set.bits.data_bytes() / 1024 + 256 * set.bits.groups.size() +
                    16 * kKiB);
      const ByteSink sink = [&](std::string_view more) { bytes += more; };
      if (!set.provenance.is_native() && call.choices.keep_rules) return write_parcel(set, sink);
      if (!set.provenance.is_native() && set.provenance.columns.grouped) {
        fail(Fault::unsupported, {"the {} format holds one group a file", set.provenance.format},
             {"save the filter to a folder, or give {}", setting::kKeepRules});
      }
      write_filter(set, sink);
    });
    return bytes;
  });
}

bool Filter::may_contain(std::string_view key) const {
  // Kept short, since each instruction here hides less of the caller's wait for memory.
  if (const int answer = state_ ? state_->try_path(key) : -1; answer >= 0) [[likely]]
    return answer != 0;
  return with_public_errors([&] { return state().may_contain(key); });
}

std::vector<std::string> Filter::groups_of(std::string_view key) const {
  return with_public_errors([&] { return state().groups_of(key); });
}

std::vector<std::uint8_t> Filter::may_contain_each(const KeyArray& keys, const Settings& settings) const {
  return run_call(settings, Call::look_up, [&](CallContext& call) {
    return state().may_contain_each(call.runtime, keys, call.choices.groups);
  });
}

Filter Filter::union_with(const Filter& other, const Settings& settings) const {
  return run_call(settings, Call::merge, [&](CallContext& call) {
    return Filter(std::make_shared<State>(merged(call, state(), other.state(), false)));
  });
}

Filter Filter::intersection_with(const Filter& other, const Settings& settings) const {
  return run_call(settings, Call::merge, [&](CallContext& call) {
    return Filter(std::make_shared<State>(merged(call, state(), other.state(), true)));
  });
}

Filter Filter::without_groups(const std::vector<std::string>& names, const Settings& settings) const {
  return run_call(settings, Call::plain, [&](CallContext& call) {
    OpenedFilter rest;
    state().with_whole(call.runtime, [&](const OpenedFilter& whole) {
      rest = {kFilterInMemory, whole.set, nullptr};
      drop_groups(rest.set, whole.name, names);
      rest.set.bits.copy_data();
    });
    return Filter(std::make_shared<State>(std::move(rest)));
  });
}

std::string Filter::info() const {
  return run_call({}, Call::plain, [&](CallContext& call) {
    std::string json;
    state().with_whole(call.runtime, [&](const OpenedFilter& whole) {
      write_description(call.runtime, whole.set, measure_groups(call.runtime, whole.set.bits), nullptr,
                        whole.version, [&](std::string_view more) { json += more; });
    });
    return json;
  });
}

std::size_t Filter::key_parts() const { return state().key_parts(); }

std::string Filter::format() const { return state().format(); }

WritableFilter::WritableFilter(Filter filter) : Filter(std::move(filter)) {
  if (state_.use_count() == 1) return;
  state_ = run_call({}, Call::plain, [&](CallContext& call) {
    auto own = std::make_shared<State>(state().copy(call.runtime));
    own->origin = state().origin;
    return own;
  });
}

bool WritableFilter::try_leased_insert(std::string_view key) noexcept {
  return state_ ? state_->try_leased_insert(key) : false;
}

void WritableFilter::insert(std::string_view key, const Settings& settings) {
  if (settings.entries.empty() && try_leased_insert(key)) return;
  const bool is_done = with_public_errors([&] {
    if (settings.entries.empty()) return state().try_insert(key, nullptr, false);
    const Choices choices = read_choices(settings, Call::insert);
    return state().try_insert(key, choices.groups.empty() ? nullptr : &choices.groups.back(), choices.force);
  });
  if (!is_done) insert_each({&key, 1}, settings);
}

void WritableFilter::insert_each(const KeyArray& keys, const Settings& settings) {
  run_call(settings, Call::insert, [&](CallContext& call) {
    state().insert(call.runtime, in_chosen_group(keys, call.choices), nullptr, call.choices.force);
  });
}

void WritableFilter::insert_stream(const KeyStream& keys, const Settings& settings) {
  run_call(settings, Call::insert, [&](CallContext& call) {
    KeyStream rest;
    if (keys) {
      rest = [&]() -> std::optional<KeyArray> {
        const std::optional<KeyArray> next = keys();
        return next ? std::optional(in_chosen_group(*next, call.choices)) : std::nullopt;
      };
    }
    KeyArray first = first_array(rest);
    state().insert(call.runtime, std::move(first), std::move(rest), call.choices.force);
  });
}

std::vector<std::uint8_t> WritableFilter::insert_new(const KeyArray& keys, const Settings& settings) {
  return run_call(settings, Call::insert_new, [&](CallContext& call) {
    return state().insert_new(call.runtime, in_chosen_group(keys, call.choices), call.choices.force,
                              call.choices.build.sizing.p);
  });
}

std::size_t WritableFilter::remove_each(const KeyArray& keys, const Settings& settings) {
  return run_call(settings, Call::remove, [&](CallContext& call) {
    return state().remove(call.runtime, in_chosen_group(keys, call.choices), call.choices.force,
                          call.choices.build.sizing.p);
  });
}

}  // namespace bloomtool
