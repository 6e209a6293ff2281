// A build that reads its source twice, when the source does not stay the same.

#include "engine/builder/build.h"
#include "keys/array_source.h"
#include "support/built_filters.h"
#include "support/catch.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

struct Edition {
  Edition(std::size_t rows, std::size_t group_count, const std::string& prefix = "key") {
    for (std::size_t row = 0; row < rows; ++row) {
      keys.push_back(prefix + std::to_string(row));
      groups.push_back(std::to_string(row * row % 1009 % group_count));
    }
  }

  std::vector<std::string> keys;
  std::vector<std::string> groups;
  bool trims = false;
};

// Each time that it is opened it has the next of the editions.
class ChangingSource : public ArraySource {
 public:
  explicit ChangingSource(std::span<const Edition> editions)
      : ArraySource(KeyArray(editions[0].keys).in_groups(editions[0].groups), {}, rules_of(editions[0])),
        left_(editions.subspan(1)) {}

  bool is_worth_reading_twice() const override { return !left_.empty(); }
  std::unique_ptr<KeySource> reopen(Runtime& /*runtime*/) const override {
    REQUIRE(!left_.empty());
    return std::make_unique<ChangingSource>(std::exchange(left_, left_.subspan(1)).first(1));
  }

 private:
  static RowRules rules_of(const Edition& edition) {
    RowRules rules;
    rules.trim = edition.trims;
    return rules;
  }

  mutable std::span<const Edition> left_;
};

// The file, and then what was said.
std::string built_from(const std::vector<Edition>& editions, const std::string& layout = "classic") {
  Runtime runtime(3);
  std::string notes;
  runtime.notify = [&](const Message& /*note*/) { notes += "a note"; };
  ChangingSource source(editions);
  BuildRequest request;
  request.layout = layout;
  const std::string file = file_of(build(runtime, source, request).set);
  return file + notes;
}

}  // namespace

TEST_CASE("threads: two passes give the file that one does") {
  for (const Edition& edition :
       {Edition(1, 1), Edition(150'000, 1), Edition(150'000, 3), Edition(20'000, 500)}) {
    for (const std::string layout : {"classic", "blocked"})
      CHECK((built_from({edition, edition}, layout) == built_from({edition}, layout)));
  }
}

TEST_CASE("an input that changes between the passes gives the filter of one whole reading") {
  const Edition first(5000, 3);
  const Edition last(7000, 5);
  for (const Edition& second : {Edition(5001, 3), Edition(4999, 3), Edition(5000, 4), Edition(5000, 2)})
    CHECK((built_from({first, second, last}) == built_from({last}) + "a note"));
  const Edition other_keys(5000, 3, "other");
  CHECK((built_from({first, other_keys}) == built_from({other_keys})));
  Edition other_rules = first;
  other_rules.trims = true;
  CHECK_HAS(error_of([&] { built_from({first, other_rules}); }).what(), "changed while it was being read");
}
