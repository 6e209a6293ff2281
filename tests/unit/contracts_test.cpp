// What every layout and every key source must do. A new layout comes under these tests with its table line.

#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "engine/lookup/answers.h"
#include "format/open_filter.h"
#include "keys/array_source.h"
#include "keys/key_normaliser.h"
#include "layout/bit/bit_layout.h"
#include "layout/layouts.h"
#include "simd/kernels.h"
#include "support/built_filters.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

FilterSet built_as(const std::string& layout, std::span<const std::string> keys, unsigned threads) {
  Runtime runtime(threads);
  BuildRequest request;
  request.layout = layout;
  request.sizing.p = 1e-4;
  ArraySource source(keys, verbatim_keys());
  return build(runtime, source, request).set;
}

std::vector<std::uint64_t> digest_of_key(const FilterBits& filter, std::string_view key) {
  std::vector<std::uint64_t> words(filter.hash->width());
  filter.hash->digest({&key, 1}, words.data());
  return words;
}

// Looks a key up as in a file of which only the listed bytes have been read. `blank` is all zeros.
bool is_found_in_listed_bytes(const FilterBits& whole, std::string_view key, const Pages& blank) {
  FilterBits partial = whole;
  std::span<std::uint8_t>& data = partial.groups_share_data() ? partial.table.data : partial.groups[0].data;
  const std::uint8_t* const start = data.data();
  data = blank.bytes().first(data.size());
  const std::vector<std::uint64_t> digest = digest_of_key(whole, key);
  ByteRanges ranges;
  whole.layout->list_probed_bytes(whole, 0, digest.data(), ranges);
  for (const auto range : ranges) std::copy(range.begin(), range.end(), data.data() + (range.data() - start));
  std::vector<std::uint32_t> hits(2 + kHitPadding);
  // Twice, since a layout may have another way for one digest.
  std::vector<std::uint64_t> twice = digest;
  twice.insert(twice.end(), digest.begin(), digest.end());
  const bool is_found = whole.layout->find(partial, 0, {twice.data(), 2, digest.size()}, hits.data()) == 2;
  const bool is_held = group_holds(partial, 0, digest.data());
  for (const auto range : ranges) std::fill_n(data.data() + (range.data() - start), range.size(), 0);
  return is_found && is_held;
}

std::vector<std::string> counting_keys(std::size_t count) {
  std::vector<std::string> keys(count);
  for (std::size_t i = 0; i < count; ++i) keys[i] = std::to_string(i);
  return keys;
}

// Gives one key, and then makes one of the slips that would lose it.
struct SlippingSource : KeySource, SourceRows {
  const RowRules& rules() const override { return own_rules; }
  bool has_rows() const override { return true; }
  std::size_t count() const override { return 1; }
  void append_selected(std::span<const std::uint8_t> /*mask*/, std::string& /*out*/) const override {}
  void keys_as_written(std::span<const std::uint32_t> /*rows*/, std::string_view* /*out*/) const override {}

  RowCounts read(Runtime& /*runtime*/, Order /*order*/, const TakeSink& take_sink) override {
    const std::string_view key = "key";
    const std::uint32_t zero = 0;
    KeySink& sink = take_sink();
    sink.consume({{&key, 1}, {&zero, 1}, {&zero, 1}, *this, [] {}});
    if (commits) {
      sink.prepare_commit();
      sink.commit("");
    }
    return {.rows = rows_counted};
  }

  RowRules own_rules{{}, {.origin = KeyOrigin::lines, .key = {}, .group = {}}};
  bool commits = true;
  std::uint64_t rows_counted = 1;
};

}  // namespace

TEST_CASE("every layout finds each key in the bytes that it lists, and is the same on any threads") {
  for (const std::string& layout : layout_names()) {
    for (const std::size_t count : {1U, 5U, 1000U, 300'000U}) {
      CAPTURE(layout, count);
      const std::vector<std::string> keys = counting_keys(count);
      const FilterSet set = built_as(layout, keys, 3);
      CHECK((file_of(set) == file_of(built_as(layout, keys, 1))));
      const Pages blank = Pages::zeroed(set.bits.data_bytes() + kCacheLine);
      std::size_t lost = 0;
      for (std::size_t i = 0; i < count; i += 1 + count / 300)
        lost += static_cast<std::size_t>(!is_found_in_listed_bytes(set.bits, keys[i], blank));
      CHECK(lost == 0);
    }
  }
}

TEST_CASE("in every bit layout, the region that a thread claims holds those of its digests") {
  const std::vector<std::string> keys = counting_keys(300'000);
  for (const std::string& name : layout_names()) {
    const auto* layout = layout_named(name).as<BitLayout>();
    if (layout == nullptr) continue;
    CAPTURE(name);
    const FilterBits filter = built_as(name, keys, 1).bits;
    std::size_t outside = 0;
    for (const std::string& key : keys) {
      const std::uint64_t digest = digest_of_key(filter, key)[0];
      const Part part = Part::of_partition(digest >> 56, 256);
      const auto claimed = layout->region(filter.groups[0], part.lowest(), part.highest());
      const auto own = layout->region(filter.groups[0], digest, digest);
      outside += static_cast<std::size_t>(own.begin() < claimed.begin() || own.end() > claimed.end());
    }
    CHECK(outside == 0);
  }
}

TEST_CASE("a source that drops a row, commits nothing or decides no rules fails the build") {
  Runtime runtime(1);
  BuildRequest request;
  request.layout = "scalable";
  const auto slip = [&](auto make_slip) {
    SlippingSource source;
    make_slip(source);
    return std::string(error_of([&] { build(runtime, source, request); }).what());
  };
  SlippingSource sound;
  CHECK(build(runtime, sound, request).set.bits.groups[0].keys == 1U);
  CHECK_HAS(slip([](auto& source) { source.rows_counted = 2; }), "did not account for every row");
  CHECK_HAS(slip([](auto& source) { source.commits = false; }), "left keys uncommitted");
  CHECK_HAS(slip([](auto& source) { source.own_rules = {}; }), "without deciding their rules");
}

TEST_CASE("keys under other rules than the filter's are neither added nor looked up") {
  const std::vector<std::string> keys{" a "};
  Runtime runtime(1);
  OpenedFilter filter{"", built_as("classic", keys, 1), nullptr};
  LookupFeed feed(filter);
  TextOutput output("/dev/null");
  KeyRules trims = verbatim_keys();
  trims.trim = true;
  ArraySource trimming(keys, trims);
  CHECK_HAS(error_of([&] { add_keys(runtime, trimming, filter.set, true); }).what(), "differ in trimming");
  CHECK(error_of([&] { match_rows(runtime, feed, trimming, {}, output); }).fault() == Fault::mismatch);
  CHECK(error_of([&] { answer_keys(runtime, feed, trimming, {}, output); }).fault() == Fault::mismatch);
  ArraySource grouped(KeyArray(keys).in_groups({"g"}), verbatim_keys());
  CHECK_HAS(error_of([&] { add_keys(runtime, grouped, filter.set, true); }).what(), "the keys have groups");
}

TEST_CASE("a filter in a JSON format has its lower-casing among its key rules") {
  const OpenedFilter filter = open_filter(BLOOMTOOL_SOURCE_DIR "/tests/golden/v1-sigma-pyspark.json");
  CHECK(KeyNormaliser(filter.set.key_rules).normalised(" ΑΣ") == " ας");
}
