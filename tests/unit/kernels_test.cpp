// Every kernel against a plain reference. This file needs only simd/ and base/, so that tests/arm/run can
// build it.

#include "simd/kernels.h"

#include <algorithm>
#include <array>

#include "os/pages.h"
#include "support/catch.h"
#include "support/probe_positions.h"

using namespace bloomtool;

namespace {

struct Trial {
  std::size_t digests;
  std::size_t strangers_in_four = 2;
  unsigned shared_top_bits = 0;  // as when the engine has sorted them
};

// Around the sizes of a vector and a batch; and batches of only members, or only strangers.
constexpr std::array<Trial, 10> kTrials{
    {{0}, {1}, {7}, {17}, {130}, {1301}, {1100, 0}, {1100, 4}, {600, 1}, {1301, 2, 6}}};

// Inserts some of the digests, then asks about them all. A huge filter is touched only where bits are set.
template <typename Probes, typename Insert, typename Find>
void check_filter_kernels(std::uint64_t bits, unsigned k, Trial trial,
                          Positions (*reference)(std::uint64_t, std::uint64_t, unsigned), Insert insert,
                          Find find) {
  SplitMix64 random(bits + k);
  std::vector<std::uint64_t> all(trial.digests);
  std::vector<std::uint64_t> inserted;
  Positions ones;
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i] = i == 0 ? UINT64_MAX : ~(random.next() >> trial.shared_top_bits);
    if (i > 0 && random.below(4) < trial.strangers_in_four) continue;
    inserted.push_back(all[i]);
    for (const std::uint64_t position : reference(all[i], bits, k)) ones.push_back(position);
  }
  std::sort(ones.begin(), ones.end());
  ones.erase(std::unique(ones.begin(), ones.end()), ones.end());
  std::vector<std::uint32_t> expected_hits;
  for (std::uint32_t i = 0; i < all.size(); ++i) {
    const Positions positions = reference(all[i], bits, k);
    if (std::all_of(positions.begin(), positions.end(),
                    [&](auto at) { return std::binary_search(ones.begin(), ones.end(), at); }))
      expected_hits.push_back(i);
  }
  for (const Kernels* each : supported_kernels()) {
    CAPTURE(std::string(each->name), bits, k, trial.digests, trial.strangers_in_four);
    const Pages pages = Pages::sparse(round_up(bits, 64) / 8);
    const std::span words(reinterpret_cast<std::uint64_t*>(pages.data()), pages.size() / 8);
    (each->*insert)(Probes(bits, k), words.data(), inserted);
    CHECK(std::all_of(ones.begin(), ones.end(),
                      [&](auto at) { return (words[at / 64] >> (at % 64) & 1) != 0; }));
    if (bits <= UINT32_MAX) CHECK(each->count_ones(words) == ones.size());
    std::vector<std::uint32_t> hits(all.size() + kHitPadding);
    hits.resize((each->*find)(Probes(bits, k), words.data(), all, hits.data()));
    CHECK(hits == expected_hits);
  }
}

void check_classic_kernels(std::uint64_t bits, unsigned k, Trial trial) {
  check_filter_kernels<ClassicProbes>(bits, k, trial, classic_positions, &Kernels::classic_insert,
                                      &Kernels::classic_find);
}

void check_blocked_kernels(std::uint64_t bits, unsigned k, Trial trial) {
  check_filter_kernels<BlockedProbes>(bits, k, trial, blocked_positions, &Kernels::blocked_insert,
                                      &Kernels::blocked_find);
}

// Lines of CSV in which most quotes are in their places.
std::string quoted_lines(SplitMix64& random, std::span<const std::string_view> fields) {
  std::string text;
  const std::uint64_t stray_odds = 1 + random.below(80);
  for (std::uint64_t left = 1 + random.below(60); left > 0; --left) {
    const std::string_view field = fields[random.below(fields.size())];
    text += field == "long" ? '"' + std::string(random.below(150), 'x') + '"' : std::string(field);
    if (random.below(stray_odds) == 0)
      text.insert(random.below(text.size() + 1), 1, "\"\",\ra"[random.below(5)]);
    text += left > 1 && random.below(3) > 0 ? "," : random.below(4) > 0 ? "\n" : "\r\n";
  }
  return text;
}

bool plainly_only_enclose(std::string_view text) {
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = text.find_first_of(",\n", start);
    std::string_view field = text.substr(start, end - start);
    if (text[end] == '\n' && field.ends_with('\r')) field.remove_suffix(1);
    const auto quotes = std::count(field.begin(), field.end(), '"');
    if (quotes != 0 && (quotes != 2 || field.front() != '"' || field.back() != '"')) return false;
    start = end + 1;
  }
  return true;
}

// The end of the last row before the 64 bytes that are incomplete, or have a quote in the middle of a field.
std::size_t plainly_skip_rows(std::string_view text) {
  std::size_t settled = 0;
  std::size_t rows_end = 0;
  bool is_inside = false;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"') {
      if (!is_inside && at > 0 && std::string_view(",\n\"").find(text[at - 1]) == std::string_view::npos)
        break;
      is_inside = !is_inside;
    }
    if (text[at] == '\n' && !is_inside) rows_end = at + 1;
    if (at % 64 == 63) settled = rows_end;
  }
  return settled;
}

}  // namespace

TEST_CASE("classic kernels set and test the specified bits") {
  for (const std::uint64_t bits : {1U, 65U, 5000U, (1U << 20) - 1, (1U << 20) + 1, 20'000'003U}) {
    for (const unsigned k : {1U, 2U, 23U}) check_classic_kernels(bits, k, {1301});
    for (const Trial trial : kTrials) check_classic_kernels(bits, 7, trial);
  }
}

TEST_CASE("blocked kernels set and test the specified bits") {
  for (const std::uint64_t bits : {512U, 512U * 9, 512U * 40'001}) {
    for (const unsigned k : {1U, 2U, 4U, 16U}) check_blocked_kernels(bits, k, {1301});
    for (const Trial trial : kTrials) check_blocked_kernels(bits, 8, trial);
  }
  check_blocked_kernels(512U * 500, 8, {33'333});
}

// The sanitizers' builds leave this out by its name, since they would shadow every byte.
TEST_CASE("memory: kernels reach past 32-bit numbers of bits, words and half words") {
  for (const unsigned shift : {33U, 37U, 39U}) {
    for (const std::uint64_t more : {0U, 512U * 1025}) {
      check_classic_kernels((std::uint64_t{1} << shift) + more, 3, {100});
      check_blocked_kernels((std::uint64_t{1} << shift) + more, 8, {100});
    }
  }
}

TEST_CASE("a probe never steps in place") {
  SplitMix64 random(1);
  std::uint64_t fewest = 7;
  for (int key = 0; key < 100'000; ++key) {
    std::array<std::uint64_t, 16> words{};
    const std::uint64_t digest = random.next();
    kernels().classic_insert({1024, 7}, words.data(), {&digest, 1});
    fewest = std::min(fewest, kernels().count_ones(words));
  }
  CHECK(fewest >= 3);
}

TEST_CASE("text kernels agree with a plain loop") {
  SplitMix64 random(2);
  for (std::size_t size = 0; size < 500; ++size) {
    const std::string alphabet = size % 4 == 0   ? "a@[\t\n\r\x01\x7f"
                                 : size % 4 == 1 ? "\t\n"
                                 : size % 4 == 2 ? std::string(300, 'a') + '\0'
                                                 : std::string("aAZ\"\t\n\x89\xc1\0", 9);
    std::string text;
    while (text.size() < size) text += alphabet[random.below(alphabet.size())];
    std::vector<std::uint32_t> expected;
    for (std::uint32_t i = 0; i < size; ++i) {
      if (text[i] == '\t' || text[i] == '\n') expected.push_back(i);
    }
    const std::string padded = text + std::string(kTextPadding / 4, '\n') +
                               std::string(kTextPadding / 4, '"') + std::string(kTextPadding / 2, 'A');
    const std::string_view view(padded.data(), size);
    for (const Kernels* each : supported_kernels()) {
      CAPTURE(std::string(each->name), size);
      std::vector<std::uint32_t> positions(size + kTextPadding);
      const TextSummary summary = each->find_separators(view, '\t', '\n', positions.data());
      positions.resize(summary.separators);
      REQUIRE(positions == expected);
      REQUIRE(summary.newlines == std::count(text.begin(), text.end(), '\n'));
      REQUIRE(each->count_byte(view, '\n') == summary.newlines);
      REQUIRE(summary.quotes == std::count(text.begin(), text.end(), '"'));
      REQUIRE(summary.has_upper_case == (text.find_first_of("AZ") != std::string::npos));
      REQUIRE(summary.has_odd_bytes == (text.find_first_of("\x89\xc1\0", 0, 3) != std::string::npos));
      REQUIRE(summary.returns == std::count(text.begin(), text.end(), '\r'));
    }
  }
}

TEST_CASE("quote kernels agree with plain loops") {
  const std::array<std::string_view, 9> fields{"a",       "",         "\"\"",      "\"bc\"", "long",
                                               "\"a,b\"", "\"a\nb\"", "\"a\"\"\"", "\"\n\""};
  SplitMix64 random(5);
  std::array<int, 2> verdicts{};
  std::size_t skipped = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const std::string text =
        quoted_lines(random, std::span(fields).first(trial % 2 == 0 ? 5 : fields.size()));
    const std::string padded = text + std::string(kTextPadding, "\"a,"[trial % 3]);
    const bool encloses = plainly_only_enclose(text);
    const std::size_t rows = plainly_skip_rows(text);
    ++verdicts[static_cast<std::size_t>(encloses)];
    skipped += rows;
    for (const Kernels* each : supported_kernels()) {
      CAPTURE(std::string(each->name), text);
      REQUIRE(each->quotes_only_enclose({padded.data(), text.size()}, ',', '\n') == encloses);
      REQUIRE(each->skip_quoted_rows(text, ',', '\n') == rows);
    }
  }
  CHECK(std::min(verdicts[0], verdicts[1]) > 500);
  CHECK(skipped > 300'000);
}

#ifdef __aarch64__
TEST_CASE("ARM gets the NEON kernels") { CHECK(supported_kernels().back()->name == "neon"); }
#endif

TEST_CASE("counting kernels agree with a worked example") {
  const std::vector<std::uint64_t> words{0x3'0000'0007, 0x1'0000'0001, 0xf'0000'0001, 0x3'0000'0003};
  for (const Kernels* each : supported_kernels()) {
    CHECK(each->count_ones(words) == 16);
    CHECK(each->accepted_patterns(words, 2, 64) == 5 * 2 + 5 * 4);
    CHECK(each->accepted_patterns(words, 8, 32) == 2 * 3 * 4 * 2 * 2);
  }
}
