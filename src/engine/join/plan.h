#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "input/text/text_source.h"

namespace bloomtool {

enum class JoinKind : std::uint8_t { inner, left, semi, anti };
inline constexpr std::array<std::string_view, 4> kJoinKindNames{"inner", "left", "semi", "anti"};

struct JoinRequest {
  InputSpec left;  // options.key_column names the key
  InputSpec right;
  RuleChoices choices;
  std::vector<std::string> select;
  JoinKind kind = JoinKind::inner;
  bool unique = false;
};

enum class Side : std::uint8_t { left, right };

// Neighbouring output columns that come from one table.
struct Segment {
  Side side;
  std::vector<std::size_t> columns;
  std::string if_unmatched;
};

// The two open tables, and what to print of them.
struct JoinPlan {
  JoinPlan(const JoinRequest& request, const Notify& notify);

  std::unique_ptr<TextSource> left;
  std::unique_ptr<TextSource> right;
  JoinKind kind;
  bool unique;
  Dialect dialect;
  Preamble preamble;              // of the result
  std::vector<Segment> segments;  // none when LEFT's rows are printed as they are
};

}  // namespace bloomtool
