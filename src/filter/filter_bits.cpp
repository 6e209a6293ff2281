#include "filter/filter_bits.h"

#include <algorithm>
#include <numeric>
#include <string_view>
#include <tuple>

#include "base/error.h"
#include "os/pages.h"
#include "os/platform.h"

namespace bloomtool {
namespace {

std::vector<std::uint32_t> sorting_order(const auto& names, std::optional<bool> by_value) {
  if (!by_value)
    by_value =
        std::ranges::all_of(names, [](std::string_view name) { return rank_of_group(name).has_value(); });
  std::vector<double> values(names.size());
  for (std::size_t i = 0; *by_value && i < names.size(); ++i) values[i] = rank_of_group(names[i]).value_or(0);
  std::vector<std::uint32_t> order(names.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
    return std::tie(values[a], names[a]) < std::tie(values[b], names[b]);
  });
  return order;
}

}  // namespace

void Group::resize_data(std::uint64_t bytes) {
  if (bytes <= data.size()) {
    data = data.first(bytes);
    return;
  }
  const bool is_own = memory.use_count() == 1;
  require_memory(is_own ? bytes - data.size() : bytes, "a larger filter");
  const std::shared_ptr<GrowingBytes> buffer = is_own ? memory : std::make_shared<GrowingBytes>();
  std::uint8_t* const start = buffer->reserve(bytes, is_own ? data.size() : 0);
  if (!is_own) std::copy(data.begin(), data.end(), start);
  std::fill(start + data.size(), start + bytes, 0);
  data = {start, bytes};
  memory = buffer;
}

void FilterBits::use_hash(HashSpec spec, KeyType key_type) {
  hash_spec = std::move(spec);
  hash_spec.binary_integers = key_type == KeyType::int64;
  hash = make_scheme(hash_spec);
}

void FilterBits::allocate_bits(std::span<Group> some) {
  std::uint64_t total = 0;
  for (const Group& group : some) total += group.data.empty() ? round_up(group.shape.bytes(), kCacheLine) : 0;
  require_memory(total, "the filter");
  const auto pages = std::make_shared<Pages>(Pages::dense(total));
  std::uint64_t offset = 0;
  for (Group& group : some) {
    if (!group.data.empty()) continue;
    group.data = pages->bytes().subspan(offset, group.shape.bytes());
    offset += round_up(group.data.size(), kCacheLine);
  }
  storage.push_back(pages);
}

void FilterBits::copy_data() {
  const std::uint64_t size = data_bytes() + (groups.size() + 1) * kCacheLine;
  require_memory(size, "a copy of the filter");
  const auto pages = std::make_shared<Pages>(Pages::dense(size));
  std::uint8_t* next = pages->data();
  const auto move_data = [&](Group& group) {
    std::copy(group.data.begin(), group.data.end(), next);
    group.data = {next, group.data.size()};
    group.memory.reset();
    next += round_up(group.data.size(), kCacheLine);
  };
  move_data(table);
  std::for_each(groups.begin(), groups.end(), move_data);
  storage = {pages};
}

void FilterBits::make_growable() {
  const auto move_data = [](Group& group) {
    constexpr std::size_t kStep = 4 * kMiB;
    const auto buffer = std::make_shared<GrowingBytes>();
    std::uint8_t* const start = buffer->reserve(group.data.size(), 0);
    for (std::size_t at = 0; at < group.data.size(); at += kStep) {
      const std::size_t size = std::min(kStep, group.data.size() - at);
      std::copy_n(&group.data[at], size, start + at);
      // With the page that the last step shared, which the kernel would in time make a huge one again.
      const std::size_t overlap = std::min(at, 64 * kKiB);
      return_pages(&group.data[at - overlap], size + overlap);
    }
    group.data = {start, group.data.size()};
    group.memory = buffer;
  };
  move_data(table);
  std::for_each(groups.begin(), groups.end(), move_data);
  storage.clear();
}

std::vector<std::string> FilterBits::group_names() const {
  std::vector<std::string> names;
  names.reserve(groups.size());
  for (const Group& group : groups) names.push_back(group.name);
  return names;
}

std::vector<std::uint32_t> FilterBits::order_of_groups() const {
  std::vector<std::string_view> names;
  names.reserve(groups.size());
  for (const Group& group : groups) names.emplace_back(group.name);
  return sorting_order(names, {});
}

std::vector<std::uint32_t> FilterBits::sort_groups() {
  std::vector<std::uint32_t> order = order_of_groups();
  std::vector<Group> sorted;
  sorted.reserve(groups.size());
  for (const std::uint32_t index : order) sorted.push_back(std::move(groups[index]));
  groups = std::move(sorted);
  return order;
}

std::uint64_t FilterBits::data_bytes() const {
  std::uint64_t total = table.data.size();
  for (const Group& group : groups) total += group.data.size();
  return total;
}

std::vector<std::uint32_t> order_of_names(const std::vector<std::string>& names,
                                          std::optional<bool> by_value) {
  return sorting_order(names, by_value);
}

void Provenance::append_inputs(const std::vector<InputSpec>& records, bool is_partial) {
  inputs.insert(inputs.end(), records.begin(), records.end());
  if (is_partial) inputs = dialects_of(inputs);
}

bool FilterSet::has_unlisted_rows() const {
  const auto has_rows = [](const Group& group) { return group.content.rows > 0; };
  // Not named_inputs(), which would copy the growing list for each share of a merge.
  const auto is_named = [](const InputSpec& input) { return !input.path.empty(); };
  return std::ranges::any_of(bits.groups, has_rows) && std::ranges::none_of(provenance.inputs, is_named);
}

void require_format_takes(const Provenance& provenance, const KeyRules& rules) {
  refuse_together_if(!provenance.is_native() && rules.key_type == KeyType::host, setting::kKeyType("host"),
                     setting::kFormat(provenance.format), "that system looks a key up only as it is");
}

void require_key_rules(const FilterSet& set, const KeyRules& rules) {
  require_format_takes(set.provenance, rules);
  if (set.provenance.columns.origin == KeyOrigin::undecided) return;
  if (const auto difference = key_rules_difference(set.key_rules, rules))
    fail(Fault::mismatch, "the filter and the keys differ in " + *difference, "use the filter's rules");
}

}  // namespace bloomtool
