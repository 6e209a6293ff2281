// Any bytes must give an Error, or a filter of any format that can be asked, measured, written and changed.

#include "engine/lookup/lookup.h"
#include "format/foreign.h"
#include "format/native.h"
#include "format/open_filter.h"
#include "keys/key_normaliser.h"
#include "layout/writer.h"

using namespace bloomtool;

namespace {

// The tables of fingerprints trust their own bytes once a writer has checked them.
void change(Runtime& runtime, FilterBits bits) {
  if (bits.groups.empty()) return;
  const auto writer = writer_for(bits);
  Records records(bits.hash->width());
  records.resize(80);
  SplitMix64 random(1);
  for (std::uint64_t& word : records.words) word = mix64(random.below(60));
  std::fill(records.group_ids.begin(), records.group_ids.end(), 0);
  const std::vector<Content> contents{content_of(records.digests())};
  const std::vector<std::uint32_t> groups{0};
  const Arrivals arrivals{.records = &records, .contents = contents, .groups = groups};
  writer->insert(runtime, arrivals, {true, [](const std::string&) {}});
  if (bits.layout->traits().can_remove) writer->remove(arrivals, true);
  writer->settle();
}

void exercise(const OpenedFilter& filter) {
  const FilterSet& set = filter.set;
  if (set.bits.data_bytes() > kMiB) return;  // a sparse JSON filter may be large, and that is only slow
  Runtime runtime(1);
  const KeyNormaliser rules(set.key_rules);
  Lookup lookup(filter);
  for (const std::string_view written : {"1", "-22", "tt0000333", " Straße É"})
    lookup.find(rules.normalised(written));
  verify_all(runtime, filter);
  measure_groups(runtime, set.bits);
  const ForeignFormat* format = foreign_format(set.provenance.format);
  const ByteSink discard = [](std::string_view) {};
  format != nullptr ? format->write(set.bits, set.bits.groups[0], discard) : write_native(set, discard);
  const LayoutTraits traits = set.bits.layout->traits();
  if (traits.can_remove || (set.bits.layout->as<Addable>() != nullptr && !traits.own_hash.empty()))
    change(runtime, set.bits);
}

// A fuzzer cannot guess checksums, so this gives any description right ones, as a forger would.
std::string resealed(std::string_view file) {
  if (file.size() < 64) return {};
  const std::size_t metadata =
      std::min<std::uint64_t>(load<std::uint64_t>(file.data() + 24), file.size() - 64);
  std::vector<std::uint64_t> data(load<std::uint64_t>(file.data() + 32) % (64 * kKiB) / kCacheLine * 8,
                                  kGoldenRatio);
  const std::uint32_t version = load<std::uint32_t>(file.data() + 8) > 1 ? 2 : 1;
  // Where the file has data of its own, that is used.
  const std::string_view own =
      file.substr(std::min<std::size_t>(64 + round_up(metadata, kCacheLine), file.size()));
  if (!data.empty()) own.copy(reinterpret_cast<char*>(data.data()), 8 * data.size());
  std::string sealed;
  write_native(decode_metadata(file.substr(64, metadata),
                               {reinterpret_cast<std::uint8_t*>(data.data()), 8 * data.size()}, version),
               [&](std::string_view bytes) { sealed += bytes; });
  return sealed;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes = as_chars({data, size});
  const auto attempt = [&](const std::string& format, bool reseal) {
    try {
      const std::string content = reseal ? resealed(bytes) : std::string(bytes);
      exercise(read_filter(std::make_shared<FileCopy>("input", content), format));
    } catch (const Error&) {
      return;
    }
  };
  attempt("", false);
  is_native(FileCopy("input", bytes))
      ? attempt("", true)
      : attempt(std::string(foreign_formats()[size % foreign_formats().size()]->name), false);
  return 0;
}
