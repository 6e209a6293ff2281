#include "engine/builder/build.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <map>
#include <numbers>
#include <numeric>

#include "base/text.h"
#include "format/foreign.h"
#include "format/save_filter.h"
#include "hash/functions.h"
#include "input/formats.h"
#include "keys/key_normaliser.h"
#include "layout/counted_layout.h"
#include "layout/layouts.h"
#include "layout/writer.h"
#include "os/output.h"

namespace bloomtool {
namespace {

void check_sizing(const SizingRequest& sizing) {
  const int ways =
      static_cast<int>(sizing.p.has_value()) + static_cast<int>(sizing.bits_per_key.has_value()) +
      static_cast<int>(sizing.total_bytes.has_value()) + static_cast<int>(sizing.bits.has_value());
  if (ways > 1)
    fail(Fault::request, {"give only one of {}, {}, {} and {}", setting::kP, setting::kBitsPerKey,
                          setting::kFilterSize, setting::kBits});
  if (sizing.p) check_rate(*sizing.p, 1);
  refuse_together_if(!sizing.by_rate() && sizing.textbook, setting::kSizing("textbook"), "a given size",
                     {"it sizes from {}", setting::kP});
  refuse_together_if(!sizing.by_rate() && sizing.p_is_overall, setting::kPOverall, "a given size",
                     {"it sizes from {}", setting::kP});
}

const Layout& layout_of(const BuildRequest& request) {
  return request.layout.empty() ? default_layout() : layout_named(request.layout);
}

void check_layout(const BuildRequest& request) {
  const Layout& layout = layout_of(request);
  if (!layout.traits().is_textbook) {
    const Message subject = setting::kLayout(layout.name());
    const std::string_view textbook = textbook_layout().name();
    refuse_together_if(!request.hash.empty() && request.hash != HashSpec().name, setting::kHash(request.hash),
                       subject, {"other hashes are for the {} layout", textbook});
    refuse_together_if(request.sizing.textbook, setting::kSizing("textbook"), subject,
                       {"that formula is for the {} layout", textbook});
  }
  layout.check(request.sizing);
}

void check_format(const BuildRequest& request) {
  const ForeignFormat* format = foreign_format(request.format);
  const Message subject = setting::kFormat(request.format);
  refuse_together_if(!request.hash_seeds.empty() && (format == nullptr || !format->is_json),
                     setting::kHashSeeds, subject, "only the two JSON formats have a seed list");
  if (format == nullptr) return;
  refuse_together_if(!request.layout.empty() && request.layout != format->layout().name(),
                     setting::kLayout(request.layout), subject, "the format fixes the layout");
  refuse_together_if(!request.hash.empty(), setting::kHash, subject, "the format fixes the hash");
  refuse_together_if(
      request.seed != 0 && format->seeding != Seeding::one_seed, setting::kSeed, subject,
      format->is_json ? Message("its seeds are set by {}", setting::kHashSeeds) : "it has no seed");
  refuse_together_if(request.seed > UINT32_MAX, {"that {}", setting::kSeed}, subject, "its seed has 32 bits");
  refuse_together_if(request.sizing.textbook && !format->layout().traits().is_textbook,
                     setting::kSizing("textbook"), subject, "it has blocks");
  const std::optional<std::uint32_t> count = request.sizing.num_hashes;
  refuse_together_if(!request.hash_seeds.empty() && count && *count != request.hash_seeds.size(),
                     {"that {}", setting::kNumHashes}, setting::kHashSeeds,
                     "there is one probe for each seed");
  if (request.hash_seeds.size() > kMaxHashes)
    fail(Fault::request, {"{} lists more than {} seeds", setting::kHashSeeds, kMaxHashes});
}

// A scheme that hashes once a probe must know k before the first key.
std::vector<std::int32_t> probe_seeds(const BuildRequest& request) {
  const SizingRequest& sizing = request.sizing;
  if (!request.hash_seeds.empty()) return request.hash_seeds;
  std::uint32_t count = sizing.num_hashes.value_or(0);
  if (count == 0 && sizing.bits_per_key) {
    count = static_cast<std::uint32_t>(
        std::clamp(std::round(*sizing.bits_per_key * std::numbers::ln2), 1.0, 64.0));
  }
  if (count == 0 && sizing.by_rate()) count = textbook_shape(1, sizing.p.value_or(kDefaultRate)).num_hashes;
  if (count == 0)
    fail(Fault::request, {"{} hashes once a probe, so with this sizing it needs {}",
                          setting::kFormat(request.format), setting::kNumHashes});
  std::vector<std::int32_t> seeds(count);
  std::iota(seeds.begin(), seeds.end(), 0);
  return seeds;
}

// Makes the filter one share of the counted whole.
void join_plan(const GroupCounts& plan, FilterSet& set) {
  Provenance& provenance = set.provenance;
  if (plan.rules.origin != KeyOrigin::undecided) {
    // Counting knows no format, and so applies our own default rules.
    RowRules own = set.row_rules();
    if (!provenance.is_native()) static_cast<KeyRules&>(own) = plan.rules;
    if (provenance.columns.origin == KeyOrigin::undecided) {
      provenance.columns.grouped = plan.rules.grouped;
    } else if (const auto difference = rules_difference(plan.rules, own)) {
      fail(Fault::mismatch,
           {"the counts of {} and this build differ in {}", setting::kSizesFrom, *difference},
           "give both the same options");
    }
  }
  std::uint64_t identity = 0;
  for (const auto& [name, rows] : plan.rows) {
    identity = xxh3_64(name, identity + rows);
    provenance.planned_rows += rows;
  }
  provenance.plan = identity | 1;
}

void note_repeats(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  const FilterBits& filter = set.bits;
  if (!filter.layout->traits().only_sets_bits) return;
  std::uint64_t keys = 0;
  std::uint64_t distinct = 0;
  for (std::size_t i = 0; i < filter.groups.size(); ++i) {
    keys += filter.groups[i].keys.value_or(0);
    distinct += keys_without_repeats(filter.groups[i], stats[i], filter.groups[i].keys.value_or(0));
  }
  if (distinct < keys - keys / 5) {
    notify({"many keys repeat: the fill shows about {} distinct among {}; {} would size for those",
            with_commas(distinct), counted(keys, "row"), setting::kDistinct});
  }
}

void note_missed_size(const FilterSet& set, const SizingRequest& sizing, const Notify& notify) {
  double asked = 8 * static_cast<double>(sizing.total_bytes.value_or(0));
  for (const Group& group : set.bits.groups) {
    asked += static_cast<double>(sizing.bits.value_or(0)) +
             sizing.bits_per_key.value_or(0) *
                 static_cast<double>(group.capacity.value_or(group.keys.value_or(0)));
  }
  // Whole words and blocks excuse a little.
  const auto asked_bytes = static_cast<std::uint64_t>(asked / 8);
  const std::uint64_t bytes = set.bits.data_bytes();
  if (asked > 0 && set.provenance.is_native() &&
      bytes > asked_bytes + asked_bytes / 10 + 128 * set.bits.groups.size()) {
    notify({"the filter takes {}, where {} was asked for: the {} layout is no smaller for these keys",
            human_bytes(bytes), human_bytes(asked_bytes), set.bits.layout->name()});
  }
}

}  // namespace

void check_build_request(const BuildRequest& request) {
  check_sizing(request.sizing);
  check_format(request);
  check_layout(request);
  if (!request.plan) return;
  refuse_together_if(request.distinct, setting::kDistinct, setting::kSizesFrom,
                     "no share can know the distinct keys of the whole");
  refuse_together_if(layout_of(request).as<Mergeable>() == nullptr, setting::kLayout(request.layout),
                     setting::kSizesFrom, {"only {} filters can be merged", mergeable_layouts()});
  refuse_together_if(layout_of(request).as<CountedLayout>() == nullptr, setting::kLayout(request.layout),
                     setting::kSizesFrom, "it is not sized by counts");
}

std::uint64_t largest_drawn_seed(const BuildRequest& request) {
  // Other systems keep a seed in a signed 32-bit integer.
  return foreign_format(request.format) != nullptr ? std::uint64_t{INT32_MAX} : UINT64_MAX;
}

void apply_format_rules(std::string_view format, DataRequest& data) {
  const ForeignFormat* foreign = foreign_format(format);
  if (foreign == nullptr) return;
  static_cast<KeyRules&>(data.rules) = verbatim_keys();
  if (foreign->is_json && data.choices.ignore_case != false)
    use_unicode_lower_case(data.rules, foreign->final_sigma);
}

void apply_stored_rules(const FilterSet& set, DataRequest& data) {
  data.rules = set.row_rules();
  data.records.insert(data.records.begin(), set.provenance.inputs.begin(), set.provenance.inputs.end());
}

FilterSet start_filter(const BuildRequest& request, const RowRules& rules) {
  FilterSet set;
  set.provenance.format = request.format;
  require_format_takes(set.provenance, rules);
  set.use_row_rules(rules);
  HashSpec spec;
  spec.seed = request.seed;
  if (const ForeignFormat* format = foreign_format(request.format)) {
    spec.name = format->hash;
    if (format->seeding == Seeding::seed_a_probe || format->seeding == Seeding::chain)
      spec.probe_seeds = probe_seeds(request);
    set.bits.use_hash(spec, set.key_rules.key_type);
    set.bits.layout = &format->layout();
    return set;
  }
  const Layout& layout = layout_of(request);
  if (!request.hash.empty()) spec.name = request.hash;
  if (!layout.traits().own_hash.empty()) spec.name = layout.traits().own_hash;
  set.bits.use_hash(spec, set.key_rules.key_type);
  set.bits.layout = &layout_for_hash(layout, *set.bits.hash);
  return set;
}

SizeEstimate estimate_size(const std::string& layout, const SizingRequest& sizing, std::uint64_t keys) {
  SizeEstimate result{layout, {}, 0, {}};
  BuildRequest request;
  request.sizing = sizing;
  request.layout = layout;
  try {
    check_build_request(request);
    const GroupEstimate estimate = layout_named(layout).estimate(sizing, keys);
    result.shape = estimate.shape;
    result.expected_fpr = estimate.expected_fpr;
  } catch (const Error& obstacle) {
    result.obstacle = obstacle;
  }
  return result;
}

SizingRequest sizing_for_groups(SizingRequest sizing, const ColumnRules& columns, bool takes_new_groups) {
  constexpr std::size_t kMaxRatings = 11;  // 1 to 10, and none
  if (!columns.grouped) return sizing;
  if (sizing.by_rate() && !sizing.p && !columns.ratings) sizing.p_is_overall = true;
  if (takes_new_groups) sizing.min_groups = columns.ratings ? kMaxRatings : kMaxGroups;
  return sizing;
}

BuildTerms terms_for(const BuildRequest& request, const RowRules& rules) {
  // An empty share has only its plan to say what the groups are.
  const bool goes_by_plan = request.plan && rules.origin == KeyOrigin::undecided;
  const bool takes_new_groups = request.sizing.capacity || layout_of(request).as<OrderedLayout>() != nullptr;
  BuildTerms terms{
      sizing_for_groups(request.sizing, goes_by_plan ? request.plan->rules : rules, takes_new_groups),
      request.distinct, request.plan ? &request.plan->rows : nullptr};
  terms.sizing.tries = rules.max_tries();
  if (const ForeignFormat* format = foreign_format(request.format)) {
    terms.foreign_shape = format->shape_for;
    terms.unit_bits = format->unit_bits;
  }
  return terms;
}

BuildResult build(Runtime& runtime, KeySource& source, const BuildRequest& request, const SizeCheck& check) {
  check_build_request(request);
  BuildResult result{start_filter(request, source.rules()), {}};
  FilterSet& set = result.set;
  if (request.plan) join_plan(*request.plan, set);
  BuildTerms terms = terms_for(request, source.rules());
  if (check) terms.on_sized = [&] { check(set); };
  result.rows = set.bits.layout->build(runtime, source, terms, set.bits);
  set.key_rules.host_kinds = result.rows.host_kinds;
  set.bits.sort_groups();
  set.provenance.inputs = source.records();
  // Otherwise it could be saved, and never opened.
  assert(set.bits.layout->is_valid(set.bits));
  return result;
}

void refuse_alike_groups(const FilterSet& set, std::size_t first_new) {
  if (set.key_rules.normal_form != NormalForm::standard || first_new >= set.bits.groups.size()) return;
  const KeyNormaliser standard({});
  std::map<std::uint64_t, std::size_t> indexes;
  for (std::size_t index = 0; index < set.bits.groups.size(); ++index) {
    const std::string& name = set.bits.groups[index].name;
    std::string likeness(standard.trim_part(loose_form(name)));
    if (likeness.ends_with('.')) likeness.pop_back();
    const std::size_t first = indexes.emplace(xxh3_64(likeness, 0), index).first->second;
    if (first == index || index < first_new) continue;
    fail(Fault::input,
         {"the groups {} and {} may be one: they differ only in case, width, a full stop or a "
          "fraction of zeros",
          excerpt(set.bits.groups[first].name), excerpt(name)},
         {"spell them alike, or give {} to keep both", setting::kForce});
  }
}

BuildResult run_build_job(Runtime& runtime, BuildJob job) {
  BuildRequest& request = job.request;
  if (!job.count_files.empty()) request.plan = read_counts(job.count_files);
  check_build_request(request);  // before any input is opened
  refuse_overwriting(files_behind(paths_of(job.data.inputs)), job.output);
  refuse_overwriting(job.count_files, job.output);
  FilterOutput output(job.output, job.force, runtime.notify);

  apply_format_rules(request.format, job.data);
  job.data.describes_inputs = true;
  const std::unique_ptr<KeySource> source = open_keys(runtime, job.data);
  // A bad path shows before the input is read, and a full disk before the bits are set.
  output.open(request.format, source->is_grouped() || (request.plan && request.plan->rules.grouped));
  BuildResult result = build(runtime, *source, request, [&](const FilterSet& sized) { output.check(sized); });
  return conclude_build(runtime, job, std::move(result), [&](const FilterSet& set) { output.save(set); });
}

BuildResult conclude_build(Runtime& runtime, const BuildJob& job, BuildResult built,
                           const std::function<void(const FilterSet&)>& save) {
  if (!job.force) refuse_alike_groups(built.set, 0);
  describe_rows(built.rows, runtime.notify);
  built.stats = measure_groups(runtime, built.set.bits);
  runtime.progress.begin("writing", 1);
  save(built.set);
  if (!job.request.plan) note_repeats(built.set, built.stats, runtime.notify);
  if (!job.request.plan) note_missed_size(built.set, job.request.sizing, runtime.notify);
  note_unstored_rules(built.set, built.rows, runtime.notify);
  return built;
}

void note_unstored_rules(const FilterSet& set, const RowCounts& rows, const Notify& notify) {
  const Provenance& provenance = set.provenance;
  const ForeignFormat* format = foreign_format(provenance.format);
  if (format == nullptr) return;
  const auto note = [&](bool applies, const std::string& rule, const Message& choice) {
    if (applies)
      notify({"{}, which the {} format cannot store: whoever asks must do the same, here with {}", rule,
              format->name, choice});
  };
  const bool has_chosen_column = !provenance.inputs.empty() &&
                                 !provenance.inputs[0].options.key_column.empty() &&
                                 provenance.columns.origin == KeyOrigin::column;
  note(has_chosen_column && set.key_rules.parts == 1,
       text("the keys are column {} of a table", provenance.columns.key.number),
       {"{} and the options for reading", setting::kKey});
  if (set.key_rules.parts > 1) {
    notify(
        {"each key is {} parts with tabs between them, and a tab or backslash in a part is written \\t or "
         "\\\\. The {} format cannot store that rule: whoever asks must name the columns again, or join the "
         "parts so",
         set.key_rules.parts, format->name});
  }
  const bool folds = set.key_rules.folding != CaseFolding::none;
  note(folds && !format->is_json, text("the case of keys was folded ({} changed)", with_commas(rows.folded)),
       setting::kIgnoreCase);
  note(!folds && format->is_json, "the case of keys was kept", setting::kMatchCase);
  const NormalForm form = set.key_rules.normal_form;
  note(form != NormalForm::none, "keys were normalised",
       setting::kNormalize(name_of(form, kNormalFormNames)));
  note(set.key_rules.trim, "keys were trimmed", setting::kTrim);
  note(set.key_rules.key_type == KeyType::int64, "keys were hashed as integers", setting::kKeyType("int64"));
  if (format->is_json && folds && rows.folded > 0) {
    notify({"{} lower-cased, as is usual for this format, which does not store that rule; {} turns it off",
            counted(rows.folded, "key") + (rows.folded == 1 ? " was" : " were"), setting::kMatchCase});
  }
}

void note_missed_rate(const FilterSet& set, std::span<const GroupStats> stats, const Notify& notify) {
  double worst = 0;
  for (const GroupStats& group : stats) worst = std::max(worst, group.expected_fpr);
  if (set.bits.p && is_above_rate(worst, *set.bits.p)) {
    notify(text("the expected false-positive rate reaches {:.4g}, which is above p = {:.4g}",
                set.question_rate(worst), set.question_rate(*set.bits.p)));
  }
}

void note_twin_groups(const FilterBits& filter, std::size_t first_new, const Notify& notify) {
  std::map<double, const std::string*> new_numbers;
  for (const Group& group : std::span(filter.groups).subspan(first_new)) {
    if (const std::optional<double> number = to_finite(group.name)) new_numbers[*number] = &group.name;
  }
  for (const Group& group : std::span(filter.groups).first(new_numbers.empty() ? 0 : first_new)) {
    // A float names its group by the shortest decimal, which a longer one in a table would not match.
    if (!group.name.ends_with('0') || group.name.find('.') == std::string::npos) continue;
    const auto twin = new_numbers.find(to_finite(group.name).value_or(HUGE_VAL));
    if (twin != new_numbers.end())
      return notify(
          {"the new group {} is not the group {}, since names are text; give groups as the table wrote them",
           excerpt(*twin->second), excerpt(group.name)});
  }
}

void note_format_caveat(const FilterSet& set, const Notify& notify) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr || format->caveat == nullptr) return;
  for (const Group& group : set.bits.groups) {
    if (const Message caveat = format->caveat(group, set.provenance.columns.grouped); !caveat.empty())
      return notify(caveat);
  }
}

}  // namespace bloomtool
