#include "engine/lookup/spellings.h"

#include <algorithm>
#include <array>

#include "input/dialect/dialect.h"

namespace bloomtool {
namespace {

bool has_tsv(const Provenance& provenance, std::initializer_list<Quotes> quotes) {
  return std::ranges::any_of(provenance.inputs, [&](const InputSpec& input) {
    return input.options.delimiter == '\t' && std::ranges::count(quotes, input.options.quotes) > 0;
  });
}

}  // namespace

OtherSpelling::OtherSpelling(const Provenance& provenance, const KeyRules& rules)
    : normaliser_(rules),
      tries_unquoted_(rules.parts == 1 && has_tsv(provenance, {Quotes::field})),
      tries_literal_(are_from_first_release(provenance.inputs) ||
                     has_tsv(provenance, {Quotes::detect, Quotes::none})) {}

std::optional<std::string> OtherSpelling::of(std::string_view written) const {
  if (normaliser_.may_have_two_spellings(written)) return normaliser_.normalised(written, Spelling::former);
  // No program needs quotes around a value that has no comma and no quote.
  const std::string_view bare = without_quotes(written = trimmed(written));
  if (!tries_unquoted_ || bare == written || bare.find_first_of("\",") != std::string_view::npos)
    return std::nullopt;
  return normaliser_.accepts(bare) ? std::optional(normaliser_.normalised(bare)) : std::nullopt;
}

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

std::vector<Hit> find_key(Lookup& lookup, std::string_view key) {
  const HashScheme& hash = *lookup.bits().hash;
  std::array<std::uint64_t, kWidestDigest> words;
  hash.digest({&key, 1}, words.data());
  std::vector<Hit> hits;
  lookup.find({words.data(), 1, hash.width()}, hits);
  return hits;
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
        const std::vector<Hit> hits = find_key(*lookup, key);
        return source.is_grouped() ? std::ranges::count(hits, group, &Hit::group) > 0 : !hits.empty();
      };
      if (!holds(keys[index]) && holds(other)) keys[index] = other;
    }
    sink.consume({keys, batch.groups, batch.rows, batch.origin, batch.commit_early, batch.chunk});
  });
}

}  // namespace bloomtool
