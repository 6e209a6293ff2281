#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/output/text_output.h"
#include "input/table/table_source.h"
#include "runtime/runtime.h"

namespace bloomtool {

enum class JoinKind : std::uint8_t { inner, left, semi, anti };
inline constexpr std::array<std::string_view, 4> kJoinKindNames{"inner", "left", "semi", "anti"};

struct JoinRequest {
  InputSpec left;  // options.key_column names the key
  InputSpec right;
  RuleChoices choices;
  std::vector<std::string> select;
  // For LEFT's and RIGHT's columns, where both print one of a name.
  std::optional<std::array<std::string, 2>> suffixes;
  JoinKind kind = JoinKind::inner;
  bool unique = false;
  char printed_delimiter = '\t';  // as in DataRequest
};

enum class Side : std::uint8_t { left, right };

// Neighbouring output columns that come from one table.
struct Segment {
  Side side;
  std::vector<std::size_t> fields;
  std::string if_unmatched;
};

// The two open tables, and what to print of them.
struct JoinPlan {
  JoinPlan(Runtime& runtime, const JoinRequest& request);
  bool prints_pairs() const { return kind == JoinKind::inner || kind == JoinKind::left; }

  std::unique_ptr<TableSource> left;
  std::unique_ptr<TableSource> right;
  JoinKind kind;
  bool unique;
  Dialect dialect;
  Preamble preamble;              // of the result
  std::vector<Segment> segments;  // none when LEFT's rows are printed as they are
};

struct JoinResult {
  RowCounts left;
  RowCounts right;
  std::uint64_t pruned = 0;  // rows of LEFT that the filter showed to have no partner
  std::uint64_t written = 0;
  bool used_disk = false;
};

JoinResult join_tables(Runtime& runtime, const JoinPlan& plan, TextOutput& output);

}  // namespace bloomtool
