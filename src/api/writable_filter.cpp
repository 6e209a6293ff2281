#include <algorithm>

#include "api/call.h"
#include "base/utf8.h"
#include "rules/decimal.h"

namespace bloomtool {
namespace {

// Puts the keys in the group that the settings name, if any. The result must not outlive the choices.
KeyArray in_chosen_group(KeyArray keys, const Choices& choices) {
  if (choices.groups.empty()) return keys;
  const std::string_view name = choices.groups.back();
  refuse_together_if(keys.groups != nullptr, setting::kGroup, "a group for each key",
                     "give one or the other");
  if (is_missing_text(trimmed(name)))
    fail(Fault::request, {"{} cannot be {}, which means a missing group", setting::kGroup, excerpt(name)});
  const auto repeat_name = [name](std::size_t /*first*/, std::size_t count, std::string_view* names,
                                  std::string& /*buffer*/) { std::fill_n(names, count, name); };
  return keys.in_groups({keys.size, repeat_name});
}

}  // namespace

WritableFilter::WritableFilter(Filter filter) : Filter(std::move(filter)) {
  if (state_.use_count() == 1) return;
  state_ = run_call({}, Call::plain, [&](CallContext& call) {
    auto own = std::make_shared<State>(state().copy(call.runtime));
    own->origin = state().origin;
    return own;
  });
}

bool WritableFilter::try_leased_insert(std::string_view key) {
  return state_ && state_->try_leased_insert(key);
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
  return run_call(settings, Call::insert, [&](CallContext& call) {
    return state().insert_new(call.runtime, in_chosen_group(keys, call.choices), call.choices.force);
  });
}

std::size_t WritableFilter::remove_each(const KeyArray& keys, const Settings& settings) {
  return run_call(settings, Call::remove, [&](CallContext& call) {
    return state().remove(call.runtime, in_chosen_group(keys, call.choices), call.choices.force);
  });
}

}  // namespace bloomtool
