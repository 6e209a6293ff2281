#include "cli/build_options.h"

#include "format/foreign.h"
#include "layout/layouts.h"
#include "rules/values.h"

namespace bloomtool {
void declare_size(Options& options, SizingRequest& sizing) {
  options.heading("Sizing");
  options.value("-p,--p", "RATE", "The highest false-positive rate for a group (default 0.01)",
                [&sizing](const std::string& value) { sizing.p = parse_probability(value); });
  options.value("--bits-per-key", "BITS", "Instead of p: bits for each key",
                [&sizing](const std::string& value) { sizing.bits_per_key = parse_positive(value); });
  options.value("--filter-size", "SIZE", "Instead of p: the size of all groups together, such as 1MiB",
                [&sizing](const std::string& value) { sizing.total_bytes = parse_filter_size(value); });
  options.value("--bits", "M", "Instead of p: bits for each group",
                [&sizing](const std::string& value) { sizing.bits = parse_count(value, 1); });
  options.value("-k,--num-hashes", "K", "Probes for each key (default: the best)",
                [&sizing](const std::string& value) {
                  sizing.num_hashes = static_cast<std::uint32_t>(parse_count(value, 1, kMaxHashes));
                });
  options.choice_of<bool>("--sizing", std::array{"ceiling", "textbook"},
                          "Keep p for 999 of 1,000 seeds (default), or use m = -n ln p / ln^2 2",
                          sizing.textbook);
}

void BuildOptions::declare(Options& options) {
  declare_filter(options);
  input.declare_all(options);
}

void BuildOptions::declare_filter(Options& options) {
  SizingRequest& sizing = request.sizing;
  declare_size(options, sizing);
  options.optional_number("--p-overall", "RATE", "Apply p to a stranger's chance of passing any group",
                          [&sizing](const std::string& value) {
                            sizing.p_is_overall = true;
                            if (!value.empty()) sizing.p = parse_probability(value);
                          });
  options.value("--capacity", "N", "Size each group for N keys, or start so if it grows",
                [&sizing](const std::string& value) { sizing.capacity = parse_count(value, 1); });
  options.value(
      "--headroom", "SHARE", "Leave room for that many more keys, such as 20%",
      [&sizing, &options](const std::string& value) {
        sizing.headroom = parse_fraction(value);
        if (sizing.headroom >= 1 && !value.ends_with('%'))
          options.remark(text("--headroom {0} means {1:.10g}% more keys; for {0} in a hundred, write {0}%",
                              value, 100 * sizing.headroom));
      });
  options.flag("--distinct", "Size for the distinct keys, not the rows", request.distinct);
  options.heading("Filter");
  options.choice("--layout", layout_names(),
                 text("How keys become bits (default {})", default_layout().name()), request.layout);
  options.choice("--hash", hash_family_names(), "The classic layout's hash (default xxh3)", request.hash);
  options.seed("The hash's seed, or random (default 0)", request.seed,
               [this] { return largest_drawn_seed(request); });
  options.choice("--format", format_names(), "Whose file format, hash and sizing to use", request.format);
  options.value("--hash-seeds", "LIST", "The JSON formats' seeds, one a probe (default 0,1,2...)",
                [this](const std::string& value) { request.hash_seeds = parse_seed_list(value); });
}

}  // namespace bloomtool
