// `build`, and its first two steps on their own: `count` and `size`.

#include <cmath>

#include "base/text.h"
#include "cli/input_options.h"
#include "cli/report.h"
#include "engine/builder/build.h"
#include "format/replacing.h"
#include "keys/count_pass.h"
#include "layout/layouts.h"

namespace bloomtool {
namespace {

Exit build_command(CommandLine& options) {
  InputOptions input;
  std::string output{kDefaultFilterPath};
  options.operands("INPUT...", 1, Options::kAny, input.paths);
  options.document("-o,--output", "Where the filter goes (default filters.bloom)", output);
  options.take(setting::kForce, input);
  options.take(setting::kSizesFrom, input);
  input.declare_build(options);
  const Context context = options.start();

  refuse_output_as_input(input.paths);
  context.console.start_progress();
  const BuildResult built =
      run_build_job(context.runtime, {input.request(), input.build, input.count_files, output, input.force});
  print_summary(context, output, built.set, built.stats, Detail::brief, &built.rows);
  return Exit::success;
}

Exit count_command(CommandLine& options) {
  InputOptions input;
  std::string output_path;
  options.operands("INPUT...", 1, Options::kAny, input.paths);
  options.value("-o,--output", "FILE", "Write the JSON there", output_path);
  options.take(setting::kForce, input);
  options.take(setting::kFormat, input, "The format that will be built, for its key rules");
  input.declare_all(options);
  const Context context = options.start();

  Console& console = context.console;
  if (!output_path.empty()) refuse_overwriting(files_behind(input.paths), output_path);
  require_replaceable(output_path, FileKind::counts, input.force);
  DataRequest request = input.request();
  apply_format_rules(input.format, request);
  request.describes_inputs = true;
  const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
  OutputFile output(output_path.empty() ? "-" : output_path);
  console.start_progress();
  const ScanCounts scanned = count_rows(context.runtime, *source);
  console.stop_progress();
  describe_rows(scanned.rows, context.runtime.notify);
  if (context.json || !output_path.empty()) {
    GroupCounts counts{source->rules(), {}, scanned.rows.skipped()};
    for (std::size_t group_id = 0; group_id < scanned.names.size(); ++group_id)
      counts.rows[scanned.names[group_id]] = scanned.contents[group_id].rows;
    output.write(counts_to_json(counts));
    output.commit();
    return Exit::success;
  }
  std::vector<TableRow> table{{group_noun(source->rules()), "rows"}};
  Content total;
  for (const std::uint32_t group_id : order_of_names(scanned.names)) {
    table.push_back({printable(scanned.names[group_id]), with_commas(scanned.contents[group_id].rows)});
    total += scanned.contents[group_id];
  }
  if (scanned.names.size() != 1) table.push_back({"total", with_commas(total.rows)});
  print_table(console, table);
  return Exit::success;
}

Json estimate_json(const SizeEstimate& estimate, double keys) {
  const Shape shape = estimate.shape.value_or(Shape());
  const auto if_possible = [&](auto value) { return estimate.shape ? Json(value) : Json(); };
  return {{"layout", shape.num_hashes > 0 || !estimate.shape ? Json(estimate.layout) : Json()},
          {"bits", if_possible(shape.bits)},
          {"num_hashes", shape.num_hashes > 0 ? Json(shape.num_hashes) : Json()},
          {"bytes", if_possible(divide_up(shape.bits, 8))},
          {"bits_per_key", if_possible(static_cast<double>(shape.bits) / keys)},
          {"expected_fpr", if_possible(estimate.expected_fpr)},
          {"obstacle", estimate.obstacle ? Json(in_options(estimate.obstacle->message())) : Json()}};
}

Exit size_command(CommandLine& options) {
  std::uint64_t capacity = 0;
  Choices choices;
  options.count("-n,--capacity", "The number of keys, such as 1e10 (required)", capacity, 1);
  options.take(setting::kLayout, choices, "Show only this layout");
  options.take(Section::size, choices);
  const Context context = options.start();

  if (capacity == 0)
    fail(Fault::request, "this command needs --capacity N, the number of keys", "see --help");
  const SizingRequest& sizing = choices.build.sizing;
  const std::string& only = choices.build.layout;
  std::vector<SizeEstimate> estimates;
  for (const std::string& layout : only.empty() ? layout_names() : std::vector{only})
    estimates.push_back(estimate_size(layout, sizing, capacity));
  // What the default layout, or the one asked for, cannot do is the request's fault.
  if (const std::optional<Error>& obstacle = estimates[0].obstacle) throw Error(*obstacle);
  // No structure can do better than log2(1/p) bits a key.
  const auto keys = static_cast<double>(capacity);
  const std::optional<double> p = sizing.group_rate(1);
  const double bound_bits =
      p ? std::ceil(-keys * std::log2(*p)) : static_cast<double>(sizing.group_bits(capacity, capacity));
  const SizeEstimate bound{"information bound",
                           Shape{static_cast<std::uint64_t>(bound_bits), 0},
                           p.value_or(std::exp2(-bound_bits / keys)),
                           {}};
  if (context.json) {
    Json layouts = Json::array();
    for (const SizeEstimate& each : estimates) layouts.push_back(estimate_json(each, keys));
    const Json report{{"capacity", capacity},
                      {"p", or_null(p)},
                      {"information_bound", estimate_json(bound, keys)},
                      {"layouts", layouts}};
    context.console.result(report.dump(2) + "\n");
    return Exit::success;
  }
  estimates.push_back(bound);
  std::vector<TableRow> table{{"layout", "bits (m)", "k", "bytes", "size", "bits/key", "expected FPR"}};
  for (const SizeEstimate& each : estimates) {
    if (each.obstacle) context.console.note({"{} is left out: {}", each.layout, each.obstacle->message()});
    if (!each.shape) continue;
    const Shape shape = *each.shape;
    table.push_back({each.layout, with_commas(shape.bits),
                     shape.num_hashes > 0 ? std::to_string(shape.num_hashes) : "-",
                     with_commas(divide_up(shape.bits, 8)), human_bytes(divide_up(shape.bits, 8)),
                     text("{:.2f}", static_cast<double>(shape.bits) / keys), format_rate(each.expected_fpr)});
  }
  print_table(context.console, table);
  return Exit::success;
}

}  // namespace

const CommandInfo kBuildCommand{
    "build", "Count, size and build one filter for each group",
    "An input is a table, a list of keys, JSON Lines or Parquet, plain or compressed; or a folder or archive "
    "of those; - is standard "
    "input. IMDb ratings need no options: they get one filter for each rounded rating.",
    "bloomtool build --p 0.01 title.ratings.tsv.gz\n"
    "bloomtool build blocklist.txt --p 1e-6 --headroom 20% -o blocked.bloom\n"
    "bloomtool build feeds/* --input-format blocklist --group-by-file --exact -o threats.bloom\n"
    "bloomtool build events/ --key user.id --group day\n"
    "bloomtool build users.csv --key email --group country --ignore-case",
    build_command};

const CommandInfo kCountCommand{"count", "Count the rows of each group",
                                "With --json it is the first step of a build in shares: count each share, "
                                "build each share with --sizes-from all the counts, "
                                "then merge.",
                                "bloomtool count title.ratings.tsv.gz\n"
                                "bloomtool count a.tsv --json > a.json\n"
                                "bloomtool build a.tsv --sizes-from a.json --sizes-from b.json -o a.bloom",
                                count_command};

const CommandInfo kSizeCommand{
    "size", "Work out a filter's size or rate, for each layout",
    "Give the number of keys and one of a rate, bits a key or a size. The scalable and growing "
    "layouts are shown grown from 1,000 keys.",
    "bloomtool size --capacity 1e10 --p 1e-8\nbloomtool size --capacity 370103 --filter-size 1MiB",
    size_command};

}  // namespace bloomtool
