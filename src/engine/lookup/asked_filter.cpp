#include "engine/lookup/asked_filter.h"

#include <algorithm>

#include "base/text.h"
#include "format/open_filter.h"

namespace bloomtool {
namespace {

constexpr std::chrono::milliseconds kLookInterval{100};

bool has_tsv(const Provenance& provenance, std::initializer_list<Quotes> quotes) {
  return std::ranges::any_of(provenance.inputs, [&](const InputSpec& input) {
    return input.options.delimiter == '\t' && std::ranges::count(quotes, input.options.quotes) > 0;
  });
}

}  // namespace

LookupFeed::Stage LookupFeed::latest() const {
  const std::lock_guard lock(mutex_);
  return stages_.back();
}

LookupFeed::Stage LookupFeed::for_chunk(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  unseen_chunk_ = std::max(unseen_chunk_, chunk + 1);
  return *std::find_if(stages_.rbegin(), stages_.rend() - 1,
                       [&](const Stage& stage) { return stage.first_chunk <= chunk; });
}

void LookupFeed::leave_before(std::uint64_t chunk) {
  const std::lock_guard lock(mutex_);
  left_chunks_ = std::max(left_chunks_, chunk);
  drop_old_stages();
}

void LookupFeed::replace(std::shared_ptr<Lookup> next) {
  const std::lock_guard lock(mutex_);
  const std::uint64_t number = stages_.back().number + 1;
  if (stages_.back().first_chunk == unseen_chunk_) stages_.pop_back();
  stages_.push_back({std::move(next), number, unseen_chunk_});
  drop_old_stages();
}

void LookupFeed::drop_old_stages() {
  while (stages_.size() > 1 && stages_[1].first_chunk <= left_chunks_) stages_.pop_front();
}

AskedFilter::AskedFilter(OpenedFilter first, std::vector<std::string> group_names, RuleChoices choices)
    : LookupFeed(std::move(first), group_names),
      group_names_(std::move(group_names)),
      choices_(std::move(choices)) {}

void AskedFilter::follow(Watch watch) {
  watch_ = std::move(watch);
  // The first key may have been long in coming.
  look_again();
}

// A file that is still being copied looks damaged, so a complaint waits until it has stopped changing.
void AskedFilter::look_again() {
  const std::optional<std::uint64_t> stamp = stamp_of(watch_.path);
  const std::optional<Message> complaint = std::exchange(complaint_, std::nullopt);
  if (std::exchange(watch_.stamp, stamp) != stamp) {
    try {
      reload();
    } catch (const Error& failure) {
      complaint_ = failure.cause();
    } catch (const std::exception& failure) {
      complaint_ = failure.what();
    }
  } else if (complaint) {
    watch_.complain({"the old filter stays in use: {}", *complaint});
  }
  alarm_.set(Clock::now() + kLookInterval);
}

void AskedFilter::reload() {
  if (watch_.stamp && !is_regular_file(watch_.path) && !is_folder(watch_.path))
    fail(Fault::bad_filter, {"{} is no longer a file", printable(watch_.path)});
  OpenedFilter next = open_filter(watch_.path, watch_.format);
  Runtime alone(1);
  verify_all(alone, next);
  const Provenance& provenance = next.set.provenance;
  RowRules rules = provenance.is_native() ? next.set.row_rules() : RowRules{next.set.key_rules, {}};
  const bool is_blank = provenance.is_native() && rules.origin == KeyOrigin::undecided;
  if (!provenance.is_native()) apply_choices(choices_, rules);
  if (const auto difference = key_rules_difference(watch_.rules, rules); difference && !is_blank) {
    fail(Fault::mismatch,
         {"the new {} differs in {}, which takes a new start of this command", next.name, *difference});
  }
  const std::string name = next.name;
  replace(std::make_shared<Lookup>(std::move(next), group_names_));
  watch_.notify("reloaded " + name);
}

OtherSpelling::OtherSpelling(const Provenance& provenance, const KeyRules& rules)
    : normaliser_(rules),
      tries_unquoted_(has_tsv(provenance, {Quotes::field})),
      tries_literal_(are_from_first_release(provenance.inputs) ||
                     has_tsv(provenance, {Quotes::detect, Quotes::none})) {}

std::vector<LiteralKey> OtherSpelling::all_in(const KeyBatch& batch) const {
  std::vector<LiteralKey> others =
      tries_literal_ ? batch.origin.literal_keys(batch.rows) : std::vector<LiteralKey>();
  std::erase_if(others, [&](const LiteralKey& key) { return !normaliser_.accepts(key.text); });
  for (LiteralKey& key : others) key.text = normaliser_.normalised(key.text);
  if (!may_apply(batch.origin.may_have_quotes())) return others;
  std::vector<std::string_view> written(batch.rows.size());
  batch.origin.keys_as_written(batch.rows, written.data());
  for (std::size_t i = 0; i < written.size(); ++i) {
    if (std::optional<std::string> other = of(written[i])) others.push_back({i, std::move(*other)});
  }
  return others;
}

void try_other_spellings(KeySource& source, const LookupFeed& feed) {
  const OtherSpelling spelling(feed.latest().lookup->set().provenance, source.rules());
  source.set_batch_hook([&source, &feed, spelling](const KeyBatch& batch, KeySink& sink) {
    const std::vector<LiteralKey> others = spelling.all_in(batch);
    if (others.empty()) return sink.consume(batch);
    const std::shared_ptr<Lookup> lookup = feed.latest().lookup;
    std::vector<std::string_view> keys(batch.keys.begin(), batch.keys.end());
    for (const auto& [index, other] : others) {
      const auto holds = [&, group = batch.groups[index]](std::string_view key) {
        const std::vector<Hit> hits = lookup->find(key);
        return source.is_grouped() ? std::ranges::count(hits, group, &Hit::group) > 0 : !hits.empty();
      };
      if (!holds(keys[index]) && holds(other)) keys[index] = other;
    }
    sink.consume({keys, batch.groups, batch.rows, batch.origin, batch.commit_early, batch.chunk});
  });
}

}  // namespace bloomtool
