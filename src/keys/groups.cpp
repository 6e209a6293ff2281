#include "keys/groups.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "imdb/preset.h"
#include "keys/key_normaliser.h"
#include "rules/decimal.h"

namespace bloomtool {

GroupReading read_group(std::string_view value, const ColumnRules& rules, NormalForm form, bool decimal_comma,
                        std::string& buffer) {
  constexpr std::size_t kMaxNameBytes = 4096;
  value = trimmed(value);
  if (value == kMissingGroup ||
      (rules.rounding == Rounding::none ? is_missing_text(value) : is_missing_number(value)))
    return {kMissingGroup};
  if (rules.rounding != Rounding::none) {
    const std::string_view noun = rules.ratings ? preset::kGroupNoun : "group";
    const std::optional<Decimal> number = Decimal::parse(value);
    if (!number) return {value, {"the {} {} is not a number", noun, excerpt(value)}, true};
    if (rules.ratings && !preset::is_group(*number))
      return {value, {"the {} {} is not {}", noun, excerpt(value), preset::kGroupRange}};
    if (!rules.ratings && !decimal_comma && has_ambiguous_comma(value)) {
      return {value,
              {"the comma in {} may mark decimals or thousands (for decimals, give {})", excerpt(value),
               setting::kDecimalComma}};
    }
    value = buffer = number->rounded(rules.rounding);
  }
  if (form == NormalForm::standard && !is_plain_ascii(value)) value = in_normal_form(value, {}, buffer);
  if (value.size() <= kMaxNameBytes) return {value};
  return {value, {"the group's name is longer than the limit of {} bytes", kMaxNameBytes}};
}

std::pair<const GroupNames::Entry*, std::size_t> GroupNames::find(const Slots& slots, std::string_view name) {
  for (std::size_t at = std::hash<std::string_view>()(name);; ++at) {
    at &= slots.size() - 1;
    const Entry* entry = slots[at].load(std::memory_order_acquire);
    if (entry == nullptr || entry->name == name) return {entry, at};
  }
}

void GroupNames::start_empty() {
  entries_.clear();
  generations_.clear();
  current_ = &generations_.emplace_back(256);
}

std::uint32_t GroupNames::id_of(std::string_view name) {
  if (const Entry* known = find(*current_.load(std::memory_order_acquire), name).first) return known->id;
  return enter(name, true);
}

std::uint32_t GroupNames::enter(std::string_view name, bool copies) {
  const std::lock_guard lock(mutex_);
  if (const Entry* known = find(generations_.back(), name).first) return known->id;
  if (entries_.size() == kMaxGroups) {
    fail(Fault::limit, {"there are more than {} groups, which is the limit", with_commas(kMaxGroups)},
         {"check {}, or coarsen it with {}", setting::kGroup, setting::kRound});
  }
  const auto add = [this](const Entry& entry) {
    generations_.back()[find(generations_.back(), entry.name).second].store(&entry,
                                                                            std::memory_order_release);
  };
  if (const std::size_t slots = generations_.back().size(); 2 * entries_.size() >= slots) {
    generations_.emplace_back(4 * slots);
    std::ranges::for_each(entries_, add);
    current_.store(&generations_.back(), std::memory_order_release);
  }
  const auto id = static_cast<std::uint32_t>(entries_.size());
  Entry& entry = entries_.emplace_back(Entry{name, id, std::string(copies ? name : "")});
  if (copies) entry.name = entry.copy;
  add(entry);
  return id;
}

std::size_t GroupNames::size() const {
  const std::lock_guard lock(mutex_);
  return entries_.size();
}

std::vector<std::string> GroupNames::names(std::size_t first, std::size_t count) const {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> names;
  for (std::size_t id = first; id < entries_.size() && names.size() < count; ++id)
    names.emplace_back(entries_[id].name);
  return names;
}

std::vector<std::string> GroupNames::take_names() {
  std::vector<std::string> names;
  names.reserve(entries_.size());
  for (Entry& entry : entries_) names.push_back(std::move(entry.copy));
  start_empty();
  return names;
}

}  // namespace bloomtool
