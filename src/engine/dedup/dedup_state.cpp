#include "engine/dedup/dedup_state.h"

#include <filesystem>

#include "base/utf8.h"
#include "engine/builder/add.h"
#include "engine/builder/build_request.h"
#include "engine/lookup/verifier.h"
#include "format/open_filter.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

FilterSet new_state(const StateChoices& choices) {
  BuildRequest request;
  request.layout = layout_for_stream(choices.window.has_value()).name();
  request.sizing.p = choices.p.value_or(kDefaultDedupRate);
  request.seed = choices.seed;
  check_build_request(request);
  FilterSet set = start_filter(request, {});
  set.bits.p = request.sizing.p;
  set.bits.new_group_capacity = choices.window.value_or(choices.capacity.value_or(kFirstCapacity));
  set.bits.layout->writer(set.bits)->append_groups(std::vector{std::string(kSoleGroup)});
  return set;
}

void require_agreement(const OpenedFilter& filter, const StateChoices& choices) {
  const FilterBits& bits = filter.set.bits;
  const auto refuse = [&](const std::string& fact, Setting option) {
    fail(Fault::request, {"{} {}, and {} contradicts that", filter.name, fact, option},
         {"leave it out, or start another file with {}", setting::kFilter});
  };
  if (choices.p && choices.p != bits.p)
    refuse(bits.p ? text("was made for p = {}", *bits.p) : "was made with a size, not a rate", setting::kP);
  if (!choices.window) return;
  if (!bits.layout->traits().forgets) refuse("forgets no key", setting::kWindowSize);
  if (choices.window != bits.new_group_capacity)
    refuse("is a window of " + counted(bits.new_group_capacity.value_or(0), "key"), setting::kWindowSize);
}

}  // namespace

DedupState open_dedup_state(Runtime& runtime, const StateChoices& choices) {
  const std::string& path = choices.path;
  if (path.empty()) return {new_state(choices), nullptr};
  for (;;) {
    auto file = std::make_unique<FilterUpdate>(path, runtime.notify);
    if (!file->is_locked()) {
      if (path == "-" || (stamp_of(path) && !is_regular_file(path)))
        fail(Fault::request, {"{} is no file in which a filter can be kept", excerpt(path)});
      FilterSet set = new_state(choices);
      // Another run may be quicker, and then has its turn first.
      if (file->create(set)) return {std::move(set), std::move(file)};
      continue;
    }
    file->check();
    // As mktemp leaves one.
    if (std::filesystem::is_empty(path)) return {new_state(choices), std::move(file)};
    OpenedFilter filter = open_filter(path);
    require_fit_to_tell_repeats(filter.set, filter.name);
    require_agreement(filter, choices);
    if (const double p = filter.set.bits.p.value_or(0); !choices.p && p > kDefaultDedupRate)
      runtime.notify(
          {"{} was made for p = {}, so up to that share of the new rows is dropped", filter.name, p});
    load_for_change(runtime, filter);
    return {std::move(filter.set), std::move(file)};
  }
}

}  // namespace bloomtool
