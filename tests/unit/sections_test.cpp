#include "engine/lookup/lookup.h"
#include "hash/functions.h"
#include "support/built_filters.h"
#include "support/catch.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

std::string golden(const std::string& name) {
  return File::open(BLOOMTOOL_SOURCE_DIR "/tests/golden/" + name).read_all();
}

FilterSet loaded(const std::string& bytes) {
  const OpenedFilter filter = opened(bytes);
  Runtime runtime(1);
  verify_all(runtime, filter);
  return filter.set;
}

// Each with its name, rule and size before it.
std::vector<std::string> sections_of(const FilterSet& set) {
  std::string metadata;
  write_metadata(set, [&](std::string_view bytes) { metadata += bytes; });
  std::vector<std::string> sections;
  for (std::size_t at = 0; at < metadata.size(); at += sections.back().size())
    sections.push_back(metadata.substr(at, 13 + load<std::uint64_t>(&metadata[at + 5])));
  return sections;
}

}  // namespace

TEST_CASE("version 2 holds all that version 1 does, and is written as its golden file has it") {
  for (const std::string name :
       {"classic", "blocked", "fuse", "map", "scalable", "universal", "empty", "bytes"}) {
    CAPTURE(name);
    const FilterSet first = loaded(golden("v1-" + name + ".bloom"));
    const std::string written = file_of(first);
    CHECK(opened(written).version == 2U);
    const FilterSet second = loaded(written);
    CHECK((file_of(second) == written));
    CHECK(std::ranges::equal(first.bits.groups, second.bits.groups, [&](const Group& a, const Group& b) {
      return a.name == b.name && a.content == b.content &&
             group_digest(first.bits, a) == group_digest(second.bits, b);
    }));
  }
  CHECK((file_of(loaded(golden("v1-classic.bloom"))) == golden("v2-classic.bloom")));
}

TEST_CASE("sections that are missing, repeated, cut or padded are refused") {
  const FilterSet set = loaded(golden("v1-classic.bloom"));
  std::uint64_t data_bytes = 0;
  for (const Group& group : set.bits.groups) data_bytes += round_up(group.data.size(), kCacheLine);
  const Pages data = Pages::zeroed(data_bytes);
  const auto decode = [&](const std::vector<std::string>& sections) {
    decode_metadata(joined(sections, ""), data.bytes(), 2);
  };
  const std::vector<std::string> whole = sections_of(set);
  REQUIRE(whole.size() == 5);
  CHECK_NOTHROW(decode(whole));
  for (std::size_t i = 0; i < whole.size(); ++i) {
    CAPTURE(whole[i].substr(0, 4));
    const auto fault_with = [&](const std::string& section) {
      std::vector<std::string> changed = whole;
      changed[i] = section;
      try {
        decode(changed);
      } catch (const Error& error) {
        return error.fault() == Fault::bad_filter &&
               std::string(error.what()).find(whole[i].substr(0, 4)) != std::string::npos;
      }
      return false;
    };
    const auto resized = [&](std::size_t size) {
      std::string section = whole[i];
      section.resize(size);
      store<std::uint64_t>(&section[5], size - 13);
      return section;
    };
    CHECK(fault_with("") == !whole[i].starts_with("PLAN"));
    CHECK(fault_with(whole[i] + whole[i]));
    CHECK(fault_with(resized(whole[i].size() - 1)));
    CHECK(fault_with(resized(whole[i].size() + 1)));
    CHECK(fault_with(std::string(whole[i]).replace(4, 1, "\2")));
  }
}

TEST_CASE("a later version is refused as needing a later release") {
  std::string forged = golden("v2-classic.bloom");
  store(forged.data() + 8, kLatestVersion + 1);
  store(forged.data() + 56, xxh3_64(std::string_view(forged).substr(0, 56)));
  const Error error = error_of([&] { opened(forged); });
  CHECK(error.fault() == Fault::unsupported);
  CHECK(error.remedy().spelt(spell_plainly) == "use a newer bloomtool");
}
