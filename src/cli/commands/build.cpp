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

class BuildCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.document("-o,--output", "Where the filter goes (default filters.bloom)", output_);
    options.take(setting::kForce, input_);
    options.take(setting::kSizesFrom, input_);
    input_.declare_build(options);
  }

  Exit run(const Context& context) override {
    refuse_output_as_input(input_.paths);
    context.console.start_progress();
    const BuildReport built = run_build_job(
        context.runtime, {input_.request(), input_.build, input_.count_files, output_, input_.force});
    print_summary(context, output_, built.set, built.stats, Detail::brief, &built.rows);
    return Exit::success;
  }

 private:
  InputOptions input_;
  std::string output_{kDefaultFilterPath};
};

class CountCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("INPUT...", 1, Options::kAny, input_.paths);
    options.value("-o,--output", "FILE", "Write the JSON there", output_);
    options.take(setting::kForce, input_);
    options.take(setting::kFormat, input_, "The format that will be built, for its key rules");
    input_.declare_all(options);
  }

  Exit run(const Context& context) override {
    Console& console = context.console;
    if (!output_.empty()) refuse_overwriting(files_behind(input_.paths), output_);
    require_replaceable(output_, FileKind::counts, input_.force);
    DataRequest request = input_.request();
    apply_format_rules(input_.format, request);
    request.describes_inputs = true;
    const std::unique_ptr<KeySource> source = open_keys(context.runtime, std::move(request));
    OutputFile output(output_.empty() ? "-" : output_);
    console.start_progress();
    const ScanCounts scanned = count_rows(context.runtime, *source);
    console.stop_progress();
    describe_rows(scanned.rows, context.runtime.notify);
    if (context.json || !output_.empty()) {
      GroupCounts counts{source->rules(), {}, scanned.rows.skipped()};
      for (std::size_t group_id = 0; group_id < scanned.names.size(); ++group_id)
        counts.rows[scanned.names[group_id]] = scanned.contents[group_id].rows;
      output.write(counts_to_json(counts));
      output.commit();
      return Exit::success;
    }
    std::vector<TableRow> table{{group_noun(source->rules()), "rows"}};
    for (const std::uint32_t group_id : order_of_names(scanned.names))
      table.push_back({printable(scanned.names[group_id]), with_commas(scanned.contents[group_id].rows)});
    if (scanned.names.size() != 1)
      table.push_back({"total", with_commas(scanned.rows.rows - scanned.rows.skipped())});
    print_table(console, table);
    return Exit::success;
  }

 private:
  InputOptions input_;
  std::string output_;
};

class SizeCommand : public Command {
 public:
  void declare(Options& options) override {
    options.count("-n,--capacity", "The number of keys, such as 1e10 (required)", keys_, 1);
    options.take(setting::kLayout, choices_, "Show only this layout");
    options.take(Section::size, choices_);
  }

  Exit run(const Context& context) override {
    if (keys_ == 0) fail(Fault::request, "this command needs --capacity N, the number of keys", "see --help");
    const SizingRequest& sizing = choices_.build.sizing;
    const std::string& only = choices_.build.layout;
    std::vector<SizeEstimate> estimates;
    for (const std::string& layout : only.empty() ? layout_names() : std::vector{only})
      estimates.push_back(estimate_size(layout, sizing, keys_));
    // What the default layout, or the one asked for, cannot do is the request's fault.
    if (const std::optional<Error>& obstacle = estimates[0].obstacle) throw Error(*obstacle);
    // No structure can do better than log2(1/p) bits a key.
    const auto keys = static_cast<double>(keys_);
    const std::optional<double> p = sizing.group_rate(1);
    const double bound_bits =
        p ? std::ceil(-keys * std::log2(*p)) : static_cast<double>(sizing.group_bits(keys_, keys_));
    const SizeEstimate bound{"information bound",
                             Shape{static_cast<std::uint64_t>(bound_bits), 0},
                             p.value_or(std::exp2(-bound_bits / keys)),
                             {}};
    if (context.json) {
      Json layouts = Json::array();
      for (const SizeEstimate& each : estimates) layouts.push_back(as_json(each));
      const Json report{{"capacity", keys_},
                        {"p", or_null(p)},
                        {"information_bound", as_json(bound)},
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
                       text("{:.2f}", static_cast<double>(shape.bits) / keys),
                       format_rate(each.expected_fpr)});
    }
    print_table(context.console, table);
    return Exit::success;
  }

 private:
  Json as_json(const SizeEstimate& estimate) const {
    const Shape shape = estimate.shape.value_or(Shape());
    const auto if_possible = [&](auto value) { return estimate.shape ? Json(value) : Json(); };
    return {{"layout", shape.num_hashes > 0 || !estimate.shape ? Json(estimate.layout) : Json()},
            {"bits", if_possible(shape.bits)},
            {"num_hashes", shape.num_hashes > 0 ? Json(shape.num_hashes) : Json()},
            {"bytes", if_possible(divide_up(shape.bits, 8))},
            {"bits_per_key", if_possible(static_cast<double>(shape.bits) / static_cast<double>(keys_))},
            {"expected_fpr", if_possible(estimate.expected_fpr)},
            {"obstacle", estimate.obstacle ? Json(in_options(estimate.obstacle->message())) : Json()}};
  }

  std::uint64_t keys_ = 0;
  Choices choices_;
};

}  // namespace

const CommandInfo kBuildCommand{
    "build", "Count, size and build one filter for each group",
    "An input is a table, a list of keys, JSON Lines or Parquet, plain or compressed; or a folder or archive "
    "of those; - is standard "
    "input. IMDb ratings need no options: they get one filter for each rounded rating.",
    "bloomtool build --p 0.01 title.ratings.tsv.gz\n"
    "bloomtool build blocklist.txt --p 1e-6 --headroom 20% -o blocked.bloom\n"
    "bloomtool build ads.hosts malware.hosts --input-format hosts --group-by-file\n"
    "bloomtool build events/ --key user.id --group day\n"
    "bloomtool build users.csv --key email --group country --ignore-case",
    make_command<BuildCommand>};

const CommandInfo kCountCommand{"count", "Count the rows of each group",
                                "With --json it is the first step of a build in shares: count each share, "
                                "build each share with --sizes-from all the counts, "
                                "then merge.",
                                "bloomtool count title.ratings.tsv.gz\n"
                                "bloomtool count a.tsv --json > a.json\n"
                                "bloomtool build a.tsv --sizes-from a.json --sizes-from b.json -o a.bloom",
                                make_command<CountCommand>};

const CommandInfo kSizeCommand{
    "size", "Work out a filter's size or rate, for each layout",
    "Give the number of keys and one of a rate, bits a key or a size. The scalable and growing "
    "layouts are shown grown from 1,000 keys.",
    "bloomtool size --capacity 1e10 --p 1e-8\nbloomtool size --capacity 370103 --filter-size 1MiB",
    make_command<SizeCommand>};

}  // namespace bloomtool
