#include "engine/dedup/dedup_job.h"

#include <algorithm>

#include "base/utf8.h"
#include "engine/builder/build.h"
#include "input/bytes/input_files.h"

namespace bloomtool {

void check_dedup_job(const DedupJob& job) {
  const StateChoices& state = job.state;
  const auto refuse_beside_exact = [&](bool is_given, Setting option, const char* reason) {
    refuse_together_if(job.exact && is_given, option, setting::kExact, reason);
  };
  refuse_beside_exact(!state.path.empty(), setting::kFilter, "a filter does not keep the keys themselves");
  refuse_beside_exact(state.window.has_value(), setting::kWindowSize, "it forgets no key");
  refuse_together_if(state.window && state.capacity, setting::kCapacity, setting::kWindowSize,
                     "a window has a size of its own");
  if (job.checkpoint && state.path.empty())
    fail(Fault::request, {"{} saves a filter, so it needs {}", setting::kCheckpoint, setting::kFilter});
  require_one_standard_input(paths_of(job.data.inputs));
  refuse_overwriting(files_behind(paths_of(job.data.inputs)), job.output);
}

void require_own_file(const DedupJob& job) {
  const std::string& path = job.state.path;
  if (is_same_file(path, job.output))
    fail(Fault::request, {"the output is also the filter {}", excerpt(path)});
  for (const std::string& input : files_behind(paths_of(job.data.inputs))) {
    if (is_same_file(input, path)) fail(Fault::request, {"the filter {} is also an input", excerpt(path)});
  }
}

void choose_keys(const FilterSet& set, DataRequest& data) {
  apply_stored_rules(set, data);
  data.is_live = data.prints_rows = data.wants_every_line = data.takes_any_bytes = true;
  for (InputSpec& input : data.inputs)
    input.options.line_check = data.choices.lines ? LineCheck::none : LineCheck::csv;
  data.describes_inputs &= data.rules.origin != KeyOrigin::lines || data.rules.grouped;
  if (data.rules.origin != KeyOrigin::undecided) return;
  const auto is_named = [&](std::string TableSpec::*option) {
    const auto names_it = [&](const InputSpec& input) { return !(input.options.*option).empty(); };
    return std::ranges::any_of(data.inputs, names_it) || std::ranges::any_of(data.records, names_it);
  };
  const bool has_key = is_named(&TableSpec::key_column) || !data.inputs[0].options.format.empty();
  const bool has_group = is_named(&TableSpec::group_column);
  if (has_group && !has_key)
    fail(Fault::request, {"{} names a column, so the key needs one too", setting::kGroup},
         {"give {}", setting::kKey});
  data.choices.no_group |= !has_group && !data.choices.group_by_file && !data.rules.by_file;
  data.choices.lines |= !has_key;
  data.describes_inputs &= !data.choices.lines;
  if (data.choices.lines && !data.choices.trim &&
      data.choices.key_type.value_or(data.rules.key_type) == KeyType::text)
    data.choices.trim = false;
}

void note_other_key(const FilterSet& set, const DataRequest& data, const Notify& notify) {
  const ColumnRules& stored = set.provenance.columns;
  std::vector<Column> parts = stored.later_keys;
  parts.insert(parts.begin(), stored.key);
  const std::string& given = data.inputs[0].options.key_column;
  const auto is_same = [](const Column& asked, const Column& part) {
    return asked.name.empty()
               ? asked.number == part.number
               : same_column_name(asked.name.substr(asked.name.starts_with('.') ? 1 : 0), part.name);
  };
  const bool has_columns = stored.origin == KeyOrigin::column;
  const std::vector<Column> asked = parts.size() > 1 ? columns_from(given) : std::vector{column_from(given)};
  const bool agrees = given.empty() ? !(has_columns && data.choices.lines)
                                    : has_columns && std::ranges::equal(asked, parts, is_same);
  if (agrees || stored.origin == KeyOrigin::undecided) return;
  const std::string column =
      stored.key.name.empty() ? std::to_string(stored.key.number) : excerpt(stored.key.name);
  notify({"the filter's keys are {}, and this run's are compared with them although {} chooses others",
          has_columns ? "from the column " + column : "whole lines",
          given.empty() ? setting::kLines : setting::kKey});
}

}  // namespace bloomtool
