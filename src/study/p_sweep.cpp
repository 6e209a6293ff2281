#include "engine/builder/build.h"
#include "engine/generate/synthetic.h"
#include "engine/measure/probe_pass.h"
#include "keys/array_source.h"
#include "layout/layout.h"
#include "study/key_list.h"
#include "study/studies.h"

namespace bloomtool {
namespace {

struct GroupTrials {
  std::uint64_t keys = 0;
  std::uint64_t false_negatives = 0;
  Shape shape;
  double expected = 0;
  std::vector<Rate> trials;
};

ScanCounts store_synthetic(const StudySetup& setup, const HashScheme& hash, DigestStore& store) {
  const SyntheticTitles titles(setup.keys, setup.seed);
  const KeyList ids = KeyList::members(setup);
  std::vector<std::uint32_t> ratings;
  for (std::uint64_t i = 0; i < setup.keys; ++i) ratings.push_back(titles.rating_of(i));
  std::vector<std::string> names;
  for (int rating = 1; rating <= 10; ++rating) names.push_back(std::to_string(rating));
  ArraySource source(KeyArray(ids.all()).in_groups(ratings), verbatim_keys());
  return count_pass(setup.runtime, source, hash, store, names);
}

// A fresh hash for another trial, without reading the input again.
void copy_remixed(Runtime& runtime, const DigestStore& from, std::uint64_t salt, DigestStore& to) {
  std::atomic<std::size_t> next = 0;
  runtime.pool.run(runtime.pool.size(), [&](unsigned /*worker*/) {
    DigestStore::Writer writer(to);
    Records records(1);
    for (std::size_t partition = next++; partition < from.partitions(); partition = next++) {
      for (DigestStore::Reader reader(from, partition); reader.read(records, 4 * kKiB); records.resize(0)) {
        for (std::uint64_t& digest : records.words) digest = mix64(digest + salt);
        writer.add(records.digests(), records.group_ids);
      }
    }
    writer.finish();
  });
}

// Adds one trial to the outcomes, which are in the order of the group ids.
void run_trial(const StudySetup& setup, const DigestStore& store, const ScanCounts& scanned,
               const BuildRequest& request, std::uint64_t trial, std::vector<GroupTrials>& outcomes) {
  FilterBits filter = build_from_store(setup.runtime, store, scanned, request);
  std::vector<Group> by_id(filter.groups.size());
  const std::vector<std::uint32_t> order = order_of_names(scanned.names);
  for (std::size_t i = 0; i < order.size(); ++i) by_id[order[i]] = std::move(filter.groups[i]);
  filter.groups = std::move(by_id);
  const ProbeResult result =
      probe_pass(setup.runtime, store, scanned, filter, {1, setup.trial_seed(trial), setup.probes});
  outcomes.resize(filter.groups.size());
  for (std::size_t group_id = 0; group_id < outcomes.size(); ++group_id) {
    GroupTrials& outcome = outcomes[group_id];
    outcome.keys = result.groups[group_id].keys;
    outcome.false_negatives += result.groups[group_id].false_negatives;
    outcome.shape = filter.groups[group_id].shape;
    outcome.expected +=
        filter.layout->stats(filter, group_id).expected_fpr / static_cast<double>(setup.trials);
    outcome.trials.emplace_back(result.groups[group_id].others) += result.groups[group_id].strangers;
  }
}

}  // namespace

StudyResult study_p_sweep(const StudySetup& setup, const std::vector<double>& rates, bool textbook) {
  Runtime& runtime = setup.runtime;
  BuildRequest request;
  request.seed = setup.seed;
  request.sizing.textbook = textbook;
  const SharedScheme hash = start_filter(request, {}).bits.hash;
  PageArena arena(runtime.store_memory(true), runtime.temp_dir);
  DigestStore first(arena, 1, DigestStore::partitions_for(runtime.pool.size()));
  const ScanCounts scanned = setup.input != nullptr ? count_pass(runtime, *setup.input, *hash, first)
                                                    : store_synthetic(setup, *hash, first);
  std::vector<std::vector<GroupTrials>> outcomes(rates.size());
  for (std::uint64_t trial = 0; trial < setup.trials; ++trial) {
    PageArena trial_arena(runtime.store_memory(true), runtime.temp_dir);
    DigestStore remixed(trial_arena, 1, first.partitions());
    if (trial > 0) copy_remixed(runtime, first, setup.trial_seed(trial), remixed);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      request.sizing.p = rates[i];
      run_trial(setup, trial > 0 ? remixed : first, scanned, request, trial, outcomes[i]);
    }
  }
  const std::string noun = setup.input == nullptr || setup.input->rules().ratings ? "rating" : "group";
  StudyTable table{"rows",
                   {{"name", noun},
                    {"p", "p"},
                    {"keys", "keys"},
                    {"false_negatives", ""},
                    {"false_positives", "false pos."},
                    {"measured", "measured FPR"},
                    {"expected_fpr", "expected"},
                    {"bits", ""},
                    {"bytes", "bytes"},
                    {"num_hashes", "k"}}};
  Panel measured{"Measured rate (dashes: p)", {noun}, {"false-positive rate", true}};
  Panel sizes{"Size", {noun}, {"bytes", true}};
  for (std::size_t i = 0; i < rates.size(); ++i)
    sizes.series.push_back({text("p = {}", rates[i]), Mark::dots, i, {}});
  measured.series = sizes.series;
  for (const std::uint32_t group_id : order_of_names(scanned.names)) {
    const auto x = static_cast<double>(measured.x.categories.size());
    measured.x.categories.push_back(scanned.names[group_id]);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const GroupTrials& outcome = outcomes[i][group_id];
      const Measured rate(outcome.trials, setup.confidence);
      const std::uint64_t bytes = divide_up(outcome.shape.bits, 8);
      table.rows.push_back({scanned.names[group_id], rates[i], outcome.keys, outcome.false_negatives,
                            rate.total.hits, rate, outcome.expected, outcome.shape.bits, bytes,
                            std::uint64_t{outcome.shape.num_hashes}});
      measured.series[i].points.push_back(rate.at(x));
      sizes.series[i].points.push_back({x, static_cast<double>(bytes)});
    }
  }
  sizes.x = measured.x;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    measured.series.push_back(
        {"", Mark::dashes, i, {{-1, rates[i]}, {static_cast<double>(scanned.names.size()), rates[i]}}});
  }
  return {{{{"sizing", "sizing"}, std::string(textbook ? "textbook" : "ceiling")}},
          {table},
          {text("Each {}'s filter at several p", noun), {measured, sizes}}};
}

}  // namespace bloomtool
