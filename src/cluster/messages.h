#pragma once

// What the driver and its tasks tell each other.

#include <concepts>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

#include "cluster/link.h"
#include "cluster/shuffle.h"
#include "engine/measure/probe_pass.h"
#include "format/bytes.h"
#include "keys/data_request.h"

namespace bloomtool {

// Values as bytes, between processes of one version on one architecture. No file keeps them.

// Lists a struct's members for packing. It stops compiling when the struct gets another.
#define BLOOMTOOL_PACK(Type, ...)                         \
  template <typename Value>                               \
  requires std::same_as<std::remove_const_t<Value>, Type> \
  auto packed_members(Value& packed_value) {              \
    auto& [__VA_ARGS__] = packed_value;                   \
    return std::tie(__VA_ARGS__);                         \
  }

// A number, or a struct of whole numbers with no padding, goes as its bytes.
template <typename Value>
concept Scalar = std::is_arithmetic_v<Value> ||
    (std::has_unique_object_representations_v<Value> && !std::same_as<Value, std::string_view>);
template <typename Value>
concept Sequence = requires(Value value) {
  value.size();
};
template <typename Value>
concept Optional = requires(Value value) {
  value.has_value();
};

template <typename Value>
void pack_onto(std::string& out, const Value& value) {
  if constexpr (Scalar<Value>) {
    out.append(reinterpret_cast<const char*>(&value), sizeof value);
  } else if constexpr (Optional<Value>) {
    pack_onto(out, value.has_value());
    if (value) pack_onto(out, *value);
  } else if constexpr (Sequence<Value>) {
    pack_onto(out, std::uint64_t{value.size()});
    if constexpr (Scalar<typename Value::value_type>) {
      out.append(reinterpret_cast<const char*>(value.data()), value.size() * sizeof value[0]);
    } else {
      for (const auto& item : value) pack_onto(out, item);
    }
  } else {
    std::apply([&](const auto&... members) { (pack_onto(out, members), ...); }, packed_members(value));
  }
}

template <typename Value>
void unpack_from(ByteReader& in, Value& value) {
  if constexpr (Scalar<Value>) {
    value = in.get<Value>();
  } else if constexpr (Optional<Value>) {
    if (in.get<std::uint8_t>() != 0) unpack_from(in, value.emplace(typename Value::value_type()));
  } else if constexpr (Sequence<Value>) {
    std::uint64_t count = in.get<std::uint64_t>();
    if constexpr (Scalar<typename Value::value_type>) {
      const std::string_view bytes = in.take(count * sizeof value[0]);
      if constexpr (std::same_as<Value, std::string_view>) {
        value = bytes;
      } else {
        value.resize(bytes.size() / sizeof value[0]);
        if (!bytes.empty()) std::memcpy(value.data(), bytes.data(), bytes.size());
      }
    } else {
      for (; count > 0; --count) unpack_from(in, value.emplace_back());
    }
  } else {
    std::apply([&](auto&... members) { (unpack_from(in, members), ...); }, packed_members(value));
  }
}

template <typename Value>
std::string packed(const Value& value) {
  std::string out;
  pack_onto(out, value);
  return out;
}

template <typename Value>
Value unpacked(std::string_view bytes) {
  Value value{};
  try {
    ByteReader in(bytes);
    unpack_from(in, value);
    if (in.rest().empty()) return value;
  } catch (const Error&) {
    // ByteReader's message is about a filter's file, so the one below replaces it.
  }
  fail(Fault::system, "a message between the driver and a task makes no sense",
       {"give {} the same bloomtool as runs here", setting::kShip});
}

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

// An entry of InputRun::unmet.
struct Unmet {
  std::string what;
  std::string objection;
};

struct SplitSummary {
  std::uint64_t input = 0;
  std::vector<GroupCount> groups;
  RowCounts rows;
  std::vector<std::string> notes;
  std::vector<InputSpec> dialects;  // none if it had no rows
  std::vector<Unmet> unmet;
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
  std::optional<std::string_view> built;  // unpacked, it lies in the message
  RawVector<std::uint64_t> words;         // of its records, if it is not built
  RawVector<std::uint32_t> group_ids;
};

struct ProbeCounts {
  Content given;
  std::vector<GroupReport> groups;
};

BLOOMTOOL_PACK(Column, name, number)
BLOOMTOOL_PACK(KeyRules, type, trim, folding, version, table, sigma, form, form_version, edges, parts,
               subdomains, kinds, are_questions)
BLOOMTOOL_PACK(ColumnRules, origin, key, later_keys, delimiter, grouped, by_file, group, rounding, ratings)
BLOOMTOOL_PACK(RuleChoices, lines, no_group, by_file, rounding, ignore_case, trim, type, form, parts,
               subdomains, key, group)
BLOOMTOOL_PACK(TableSpec, format, delimiter, header, quotes, encoding, skip, skip_bad, comma, ragged, comment,
               key_column, group_column, kind, newline, width, names, first_row, title_lines, header_lines,
               key, group, fixed_group, line_check, checked_delimiter, checks_totals, checks_escapes, affix,
               has_adblock_rules)
BLOOMTOOL_PACK(InputSpec, path, options, is_stream, is_record, folder)
BLOOMTOOL_PACK(HashSpec, name, seed, binary_integers, probe_seeds)
BLOOMTOOL_PACK(Shape, bits, num_hashes)
BLOOMTOOL_PACK(GroupReport, name, content, keys, false_negatives, others, strangers, expected, within)
BLOOMTOOL_PACK(ProbeOptions, sample, seed, strangers)
BLOOMTOOL_PACK(Routes, is_shared, first_reducer, bits, reducers)
BLOOMTOOL_PACK(KnownRules, choices, keys, columns, records, preset_folds_case)
BLOOMTOOL_PACK(ReadingOrders, given, settled, format, layout, hash, max_memory, has_filter, gathers)
BLOOMTOOL_PACK(FilePlace, path, uri, size)
BLOOMTOOL_PACK(Split, file, start, end, typed_length, input, spec, settles_rules)
BLOOMTOOL_PACK(GroupCount, name, content, kept)
BLOOMTOOL_PACK(Unmet, what, objection)
BLOOMTOOL_PACK(SplitSummary, input, groups, rows, notes, dialects, unmet)
BLOOMTOOL_PACK(RoutingOrders, names, routes)
BLOOMTOOL_PACK(GroupShape, shape, parameters)
BLOOMTOOL_PACK(KeyCounts, given, kept, first_group, keys)
BLOOMTOOL_PACK(PartResult, given, part, built, words, group_ids)
BLOOMTOOL_PACK(ProbeCounts, given, groups)

}  // namespace bloomtool
