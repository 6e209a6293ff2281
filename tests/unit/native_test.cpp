#include "format/native.h"

#include "engine/builder/build.h"
#include "engine/lookup/lookup.h"
#include "format/open_filter.h"
#include "hash/functions.h"
#include "layout/bit/bit_layout.h"
#include "layout/layouts.h"
#include "support/built_filters.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;

namespace {

std::string small_filter(const std::string& layout) {
  const testing::MemoryFile file("tconst\taverageRating\ntt1\t5.0\ntt2\t7.0\n");
  Runtime runtime(1);
  DataRequest request;
  request.inputs = {{file.path(), {}}};
  const std::unique_ptr<KeySource> source = open_keys(runtime, request);
  BuildRequest options;
  options.layout = layout;
  std::string bytes;
  write_native(build(runtime, *source, options).set, [&](std::string_view more) { bytes += more; });
  return bytes;
}

bool opens_whole(const std::string& bytes) {
  try {
    Runtime runtime(1);
    verify_all(runtime, read_filter(std::make_shared<FileCopy>("filter", bytes), ""));
  } catch (const Error&) {
    return false;
  }
  return true;
}

}  // namespace

TEST_CASE("any changed byte and any cut of a filter file is detected") {
  for (const std::string& layout : layout_names()) {
    const std::string whole = small_filter(layout);
    REQUIRE(opens_whole(whole));
    CHECK_FALSE(opens_whole(whole + '\0'));
    for (std::size_t at = 0; at < whole.size(); ++at) {
      std::string changed = whole;
      changed[at] = static_cast<char>(changed[at] ^ (1 << at % 8));
      if (opens_whole(changed) || opens_whole(whole.substr(0, at))) FAIL(layout << " at byte " << at);
    }
  }
}

TEST_CASE("a header that claims absurd sizes or a later version is refused though its checksum is right") {
  for (const std::size_t offset : {8U, 16U, 24U, 32U}) {
    std::string forged = small_filter("classic");
    store(forged.data() + offset,
          offset == 8 ? std::uint64_t{65536} << 32 | (kLatestVersion + 1) : std::uint64_t{1} << 62);
    store(forged.data() + 56, xxh3_64(std::string_view(forged).substr(0, 56)));
    CHECK_FALSE(opens_whole(forged));
  }
}

TEST_CASE("groups within a piece, across one and over many are read back as they were written") {
  SplitMix64 random(1);
  for (const auto& [groups, most_bytes] :
       {std::pair(1U, 64U), std::pair(400U, 70'000U), std::pair(4U, 5U << 20)}) {
    CAPTURE(groups);
    FilterSet set;
    set.bits.layout = &classic_layout();
    set.bits.groups.resize(groups);
    for (std::size_t id = 0; id < groups; ++id) {
      set.bits.groups[id].name = std::to_string(id);
      set.bits.groups[id].shape = {64 * (1 + random.below(most_bytes / 8)), 3};
    }
    set.bits.allocate_bits();
    for (const Group& group : set.bits.groups)
      std::ranges::generate(group.words(), [&] { return random.next(); });
    const std::string file = testing::file_of(set);
    CHECK(opens_whole(file));
    const OpenedFilter read = testing::opened(file);
    Runtime runtime(1);
    verify_all(runtime, read);
    CHECK(std::ranges::equal(set.bits.groups, read.set.bits.groups, [](const Group& a, const Group& b) {
      return std::ranges::equal(a.data, b.data);
    }));
  }
}
