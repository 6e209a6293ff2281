#include <cerrno>

#include "engine/builder/add.h"
#include "engine/builder/build.h"
#include "input/formats.h"
#include "keys/array_source.h"
#include "support/built_filters.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// As a door with other words would.
std::string spell_loudly(std::string_view name, std::string_view value) {
  return text("<{}|{}>", name, value);
}

Error error_in_building_from(std::string_view content) {
  const MemoryFile file(content);
  DataRequest data;
  data.inputs = {{file.path(), {}}};
  Runtime runtime(1);
  return error_of([&] { build(runtime, *open_keys(runtime, data), {}); });
}

}  // namespace

TEST_CASE("a message keeps its settings unspelt however deeply it is nested") {
  const Message inner("give {} or {}", setting::kQuotes("none"), setting::kSkipBadRows);
  const Error error = Error(Fault::input, {"line {}", 7}, inner).within({"{} {{x}}", setting::kKey});
  CHECK(error.cause().spelt(spell_loudly) == "<key|> {x}: line 7");
  CHECK(error.remedy().spelt(spell_loudly) == "give <quotes|none> or <skip_bad_rows|>");
  CHECK(std::string(error.what()) == "`key` {x}: line 7; give `quotes=none` or `skip_bad_rows`");
}

TEST_CASE("bytes of the input cannot pass for a setting") {
  const Error error = error_in_building_from("tconst\taverageRating\ntt1\t5\ntt2\t\1p\2x\3\n");
  CHECK_HAS(error.cause().spelt(spell_loudly), R"(line 3: the rating '\x01p\x02x\x03' is not a number)");
}

TEST_CASE("errors from each layer carry their kind, and a remedy apart from the cause") {
  const auto is = [](const Error& error, Fault fault, std::string_view remedy) {
    CAPTURE(error.what());
    CHECK(error.fault() == fault);
    CHECK(error.remedy().spelt(spell_loudly) == remedy);
    CHECK(std::string_view(error.what()).find("--") == std::string_view::npos);
  };
  is(error_in_building_from("a\t1\nb\t2\nc\t3\t4\n"), Fault::input,
     "mend it, or if rows may differ in length, give <ragged|>");
  is(error_in_building_from("LZIP\1...."), Fault::unsupported, "<converter|lzip -dc FILE>");
  is(error_of([] { opened(std::string(32, 'x')); }), Fault::bad_filter,
     "if it is a bare Parquet bitset, give <format|parquet>");
  is(error_of([] { check_rate(2, 1); }), Fault::request, "0.01 means one false positive in 100");

  Runtime runtime(1);
  std::vector<std::string> keys{"one"};
  ArraySource few(keys, {});
  FilterSet set = build(runtime, few, {}).set;
  for (int i = 0; i < 1000; ++i) keys.push_back(std::to_string(i));
  ArraySource many(keys, {});
  is(error_of([&] { add_keys(runtime, many, set, false); }), Fault::full,
     "Build with <headroom|>, <capacity|>, <layout|exact> or <layout|growing> or <layout|scalable> for "
     "more keys, or give <force|> to go on");

  const Error missing = error_of([] { open_filter("/dev/null/nothing"); });
  is(missing, Fault::system, "");
  CHECK(missing.system_code() == ENOTDIR);
}
