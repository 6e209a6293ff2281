#pragma once

// What the driver and its tasks tell each other.

#include "cluster/packing.h"
#include "cluster/remote_bytes.h"
#include "cluster/shuffle.h"
#include "engine/measure/probe_pass.h"
#include "keys/data_request.h"

namespace bloomtool {

// The files that every task gets. Each is shipped once, before the first stage that needs it.
namespace shipped {
inline constexpr std::string_view kBinary = "bloomtool-binary";
inline constexpr std::string_view kFilter = "bloomtool-filter";    // for a report
inline constexpr std::string_view kReading = "bloomtool-reading";  // ReadingOrders
inline constexpr std::string_view kRoutes = "bloomtool-routes";    // RoutingOrders
inline constexpr std::string_view kShapes = "bloomtool-shapes";    // the table's GroupShape, and each group's
inline constexpr std::string_view kProbing = "bloomtool-probing";  // ProbeOptions
}  // namespace shipped

// The part of a DataRequest that all its inputs share.
struct KnownRules {
  RuleChoices choices;
  KeyRules keys;
  ColumnRules columns;
  std::vector<InputSpec> records;
  bool preset_folds_case = true;

  static KnownRules of(const DataRequest& request) {
    return {request.choices, request.rules, request.rules, request.records, request.preset_folds_case};
  }
};

struct ReadingOrders {
  KnownRules given;    // for the first input with rows
  KnownRules settled;  // by that input, for the others
  std::string format;
  std::string layout;
  HashSpec hash;
  std::uint64_t max_memory = 0;
  bool has_filter = false;
  bool gathers = false;  // every digest goes straight to the driver, with its repeats
};

// What one task reads: a whole file, or the lines that start from `start` up to `end`, or the row groups
// whose middles lie there.
struct Split {
  FilePlace file;
  std::uint64_t start = 0;
  std::uint64_t end = 0;
  std::uint64_t typed_length = 0;
  std::uint64_t input = 0;
  InputSpec spec;
  bool settles_rules = false;
};

struct GroupCount {
  std::string name;
  Content content;
  Content kept;  // less the repeats within the split
};

struct SplitSummary {
  std::uint64_t input = 0;
  std::vector<GroupCount> groups;
  RowCounts rows;  // without its warnings
  std::vector<std::string> notes;
  std::vector<InputSpec> dialects;  // none if it had no rows
};

struct RoutingOrders {
  std::vector<std::string> names;
  Routes routes;
};

struct GroupShape {
  Shape shape;
  std::vector<std::uint64_t> parameters;
};

// Of a reducer. Each of these says what it was given, so that the driver can tell if a key went astray.
struct KeyCounts {
  Content given;
  Content kept;
  std::uint32_t first_group = 0;
  std::vector<std::uint64_t> keys;
};

struct PartResult {
  Content given;
  Part part;
  std::optional<std::string> built;
  RawVector<std::uint64_t> words;  // of its records, if it is not built
  RawVector<std::uint32_t> group_ids;
};

struct ProbeCounts {
  Content given;
  std::vector<GroupReport> groups;
};

BLOOMTOOL_PACK(Column, name, number)
BLOOMTOOL_PACK(KeyRules, type, trim, folding, version, table, sigma, form, form_version, edges, parts)
BLOOMTOOL_PACK(ColumnRules, origin, key, later_keys, delimiter, grouped, by_file, group, rounding, ratings)
BLOOMTOOL_PACK(RuleChoices, lines, no_group, by_file, rounding, ignore_case, trim, type, form, parts, key,
               group)
BLOOMTOOL_PACK(TableSpec, format, delimiter, header, quotes, encoding, skip, skip_bad, comma, ragged, comment,
               key_column, group_column, kind, newline, width, names, first_row, title_lines, header_lines,
               key, group, fixed_group, line_check, checked_delimiter)
BLOOMTOOL_PACK(InputSpec, path, options, is_stream, is_record)
BLOOMTOOL_PACK(HashSpec, name, seed, binary_integers, probe_seeds)
BLOOMTOOL_PACK(Content, rows, digest_sum)
BLOOMTOOL_PACK(Shape, bits, num_hashes)
BLOOMTOOL_PACK(Part, group, bits, prefix)
BLOOMTOOL_PACK(Rate, tested, hits)
BLOOMTOOL_PACK(GroupReport, name, content, keys, false_negatives, others, strangers)
BLOOMTOOL_PACK(ProbeOptions, sample, seed, strangers)
BLOOMTOOL_PACK(Routes, is_shared, first_reducer, bits, reducers)
BLOOMTOOL_PACK(KnownRules, choices, keys, columns, records, preset_folds_case)
BLOOMTOOL_PACK(ReadingOrders, given, settled, format, layout, hash, max_memory, has_filter, gathers)
BLOOMTOOL_PACK(FilePlace, path, uri, size)
BLOOMTOOL_PACK(Split, file, start, end, typed_length, input, spec, settles_rules)
BLOOMTOOL_PACK(GroupCount, name, content, kept)
BLOOMTOOL_PACK(SplitSummary, input, groups, rows, notes, dialects)
BLOOMTOOL_PACK(RoutingOrders, names, routes)
BLOOMTOOL_PACK(GroupShape, shape, parameters)
BLOOMTOOL_PACK(KeyCounts, given, kept, first_group, keys)
BLOOMTOOL_PACK(PartResult, given, part, built, words, group_ids)
BLOOMTOOL_PACK(ProbeCounts, given, groups)

template <typename Value>
requires std::same_as<std::remove_const_t<Value>, RowCounts>
auto packed_members(Value& counts) {
  auto& [rows, missing, bad, repeated_headers, trimmed, folded, warnings] = counts;
  return std::tie(rows, missing, bad, repeated_headers, trimmed, folded);
}

}  // namespace bloomtool
