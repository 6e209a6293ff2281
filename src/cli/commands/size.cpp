#include <cmath>

#include "cli/build_options.h"
#include "cli/json_report.h"
#include "cli/text_table.h"
#include "engine/builder/size_estimates.h"
#include "layout/layouts.h"
#include "rules/values.h"

namespace bloomtool {
namespace {

class SizeCommand : public Command {
 public:
  void declare(Options& options) override {
    options.value("-n,--capacity", "N", "The number of keys, such as 1e10 (required)",
                  [this](const std::string& value) { keys_ = parse_count(value, 1); });
    options.choice("--layout", layout_names(), "Show only this layout", layout_);
    declare_size(options, sizing_);
  }

  Exit run(const Context& context) override {
    if (keys_ == 0) fail(Fault::request, "this command needs --capacity N, the number of keys", "see --help");
    std::vector<SizeEstimate> estimates;
    for (const std::string& layout : layout_.empty() ? layout_names() : std::vector{layout_}) {
      estimates.push_back(estimate_size(layout, sizing_, keys_));
    }
    // What the default layout, or the one asked for, cannot do is the request's fault.
    if (const std::optional<Error>& obstacle = estimates[0].obstacle) throw Error(*obstacle);
    // No structure can do better than log2(1/p) bits a key.
    const auto keys = static_cast<double>(keys_);
    const std::optional<double> p = sizing_.group_rate(1);
    const double bound_bits =
        p ? std::ceil(-keys * std::log2(*p)) : static_cast<double>(sizing_.group_bits(keys_, keys_));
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
    TextTable table({"layout", "bits (m)", "k", "bytes", "size", "bits/key", "expected FPR"});
    for (const SizeEstimate& each : estimates) {
      if (each.obstacle) context.console.note({"{} is left out: {}", each.layout, each.obstacle->message()});
      if (!each.shape) continue;
      const Shape shape = *each.shape;
      table.add({each.layout, with_commas(shape.bits),
                 shape.num_hashes > 0 ? std::to_string(shape.num_hashes) : "-",
                 with_commas(divide_up(shape.bits, 8)), human_bytes(divide_up(shape.bits, 8)),
                 text("{:.2f}", static_cast<double>(shape.bits) / keys), format_rate(each.expected_fpr)});
    }
    context.console.report(table.render(context.console));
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
  std::string layout_;
  SizingRequest sizing_;
};

}  // namespace

const CommandInfo kSizeCommand{
    "size", "Work out a filter's size or rate, for each layout",
    "Give the number of keys and one of a rate, bits a key or a size. The scalable and growing "
    "layouts are shown grown from 1,000 keys.",
    "bloomtool size --capacity 1e10 --p 1e-8\nbloomtool size --capacity 370103 --filter-size 1MiB",
    make_command<SizeCommand>};

}  // namespace bloomtool
