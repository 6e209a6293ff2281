#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "base/text.h"
#include "cli/input_options.h"
#include "cli/report.h"
#include "imdb/synthetic.h"
#include "study/study.h"

namespace bloomtool {
namespace {

Json as_json(const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) return as_valid_utf8(*words);
  if (const auto* count = std::get_if<std::uint64_t>(&cell)) return *count;
  if (const auto* number = std::get_if<double>(&cell)) return *number;
  if (const auto* rate = std::get_if<Measured>(&cell)) return rate_json(rate->total, rate->interval);
  return nullptr;
}

std::string as_text(const Cell& cell) {
  if (const auto* words = std::get_if<std::string>(&cell)) return printable(*words);
  if (const auto* count = std::get_if<std::uint64_t>(&cell)) return with_commas(*count);
  if (const auto* rate = std::get_if<Measured>(&cell)) return format_measured(rate->total, rate->interval);
  const auto* number = std::get_if<double>(&cell);
  if (number == nullptr) return "-";
  return *number >= 1000 && *number < 1e15 ? with_commas(static_cast<std::uint64_t>(std::llround(*number)))
                                           : text("{:.4g}", *number);
}

std::string json_of(const StudyResult& result) {
  Json report;
  for (const auto& [field, cell] : result.facts) report[field.member] = as_json(cell);
  for (const StudyTable& table : result.tables) {
    Json& rows = report[table.member] = Json::array();
    for (const std::vector<Cell>& row : table.rows) {
      Json& object = rows.emplace_back();
      for (std::size_t i = 0; i < row.size(); ++i) object[table.columns[i].member] = as_json(row[i]);
    }
  }
  return printable_json(report.dump(2)) + "\n";
}

void print_study_table(Console& console, const StudyTable& table, double confidence) {
  std::vector<TableRow> lines(1 + table.rows.size());
  std::size_t left_columns = 0;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const auto& [member, heading] = table.columns[i];
    if (left_columns == i && !table.rows.empty() && std::holds_alternative<std::string>(table.rows[0][i]))
      ++left_columns;
    if (heading.empty()) continue;
    lines[0].push_back(member == "measured" ? text("{} ({:.4g}% interval)", heading, 100 * confidence)
                                            : heading);
    for (std::size_t row = 0; row < table.rows.size(); ++row)
      lines[1 + row].push_back(as_text(table.rows[row][i]));
  }
  console.report("\n");
  print_table(console, lines, left_columns);
}

void print_study(const Context& context, const StudyResult& result, double confidence) {
  if (context.json) return context.console.result(json_of(result));
  for (const auto& [field, cell] : result.facts) {
    if (!field.heading.empty() && cell.index() != 0)
      context.console.report(text("{}: {}\n", field.heading, as_text(cell)));
  }
  for (const StudyTable& table : result.tables) print_study_table(context.console, table, confidence);
}

// An option whose values may be listed with commas, or given again. The first one replaces the defaults.
template <typename Item, typename Parse>
void declare_list(Options& options, std::string_view names, std::string_view help, std::vector<Item>& list,
                  Parse parse) {
  options.value(names, "LIST", help, [&list, parse, is_first = true](const std::string& value) mutable {
    if (std::exchange(is_first, false)) list.clear();
    for (const std::string& word : split(value, ',')) list.push_back(parse(word));
  });
}

std::string parse_family(const std::string& name) {
  const std::vector<std::string> known = hash_family_names();
  if (std::find(known.begin(), known.end(), name) == known.end())
    fail(Fault::request, {"it must be among {}", joined(known, ", ")});
  return name;
}

// Follows the options that are a study's own. `own` has its defaults.
Exit run_study(CommandLine& options, StudyOptions& own, InputOptions& input,
               StudyResult (*measure)(const StudySetup&)) {
  std::vector<std::string> operands;
  PlotOptions plot;
  options.operands("[INPUT...]", 0, Options::kAny, operands);
  options.heading("Study");
  options.list("--input", "FILE", "Study these keys instead of generated ones; repeatable", input.paths);
  options.count("-n,--keys", text("Keys to generate (default {})", with_commas(own.keys)), own.keys, 2,
                1U << 31);
  options.count("--probes", text("Absent keys in each trial (default {})", with_commas(own.probes)),
                own.probes, 1, 1U << 31);
  options.count("--trials", text("Repeats, each with a fresh hash (default {})", own.trials), own.trials, 1,
                100'000);
  options.value("--confidence", "LEVEL", "Of the intervals (default 0.95)",
                [&](const std::string& value) { own.confidence = parse_probability(value); });
  options.take(setting::kSeed, input, "A number, or random (default 0)");
  plot.declare(options, "Draw the result as SVG");
  input.declare_all(options);
  const Context context = options.start();

  input.paths.insert(input.paths.end(), operands.begin(), operands.end());
  plot.check(input.paths);
  std::unique_ptr<KeySource> source;
  if (!input.paths.empty()) {
    DataRequest request = input.request();
    request.needs_groups = measure == study_p_sweep;
    request.describes_inputs = true;
    source = open_keys(context.runtime, std::move(request));
  }
  own.seed = input.build.seed;
  own.sizing = input.build.sizing;
  if (!input.build.hash.empty()) own.family = input.build.hash;
  context.console.start_progress();
  StudyResult result = measure({own, context.runtime, source.get()});
  result.facts.insert(result.facts.begin(), {{{"study", ""}, split(options.info.name, ' ')[1]},
                                             {{"seed", "seed"}, std::to_string(own.seed)},
                                             {{"trials", "trials"}, own.trials},
                                             {{"confidence", ""}, own.confidence}});
  if (!plot.path.empty()) save_plot(plot.path, result.figure);
  print_study(context, result, own.confidence);
  return Exit::success;
}

Exit k_sweep_command(CommandLine& options) {
  StudyOptions own{.trials = 10, .keys = 100'000, .probes = 200'000};
  InputOptions input;
  own.families = {"universal", "prng"};
  declare_list(options, "--hash", "Hash families (default universal,prng)", own.families, parse_family);
  declare_list(options, "-c,--bits-per-key", "The values of c (default 10,15)", own.bits_per_key,
               parse_positive);
  options.count("--universe", "Generated keys are numbers up to this (default 2^32 - 1)", own.universe, 1);
  return run_study(options, own, input, study_k_sweep);
}

Exit p_sweep_command(CommandLine& options) {
  StudyOptions own{.trials = 1, .keys = kDefaultRatedTitles, .probes = 200'000};
  InputOptions input;
  declare_list(options, "-p,--p", "The rates (default 0.1,0.05,0.01,0.001)", own.rates, parse_probability);
  options.take(setting::kSizing, input, "As for build");
  return run_study(options, own, input, study_p_sweep);
}

Exit hashes_command(CommandLine& options) {
  StudyOptions own{.trials = 5, .keys = 100'000, .probes = 200'000};
  InputOptions input;
  own.families = hash_family_names();
  declare_list(options, "--hash", "Hash families (default: all)", own.families, parse_family);
  return run_study(options, own, input, study_hashes);
}

Exit structures_command(CommandLine& options) {
  StudyOptions own{.trials = 1, .keys = 370'000, .probes = 2'000'000};
  InputOptions input;
  options.take(setting::kHash, input,
               "The hash of the fingerprint set, bit array and Bloom filter (default xxh3)");
  declare_list(options, "--bits", "Sizes in bits (default 2^19 to 2^24)", own.sizes_in_bits,
               [](const std::string& word) { return parse_count(word, 512); });
  declare_list(options, "--filter-size", "Sizes in bytes, such as 1MiB", own.sizes_in_bits,
               [](const std::string& word) {
                 if (parse_bytes(word) < 64) fail(Fault::request, "it must be at least 64 bytes");
                 return 8 * parse_bytes(word);
               });
  return run_study(options, own, input, study_structures);
}

Exit fingerprint_command(CommandLine& options) {
  StudyOptions own{.trials = 1, .keys = 370'000, .probes = 2'000'000};
  InputOptions input;
  options.take(setting::kHash, input, "The hash (default xxh3)");
  return run_study(options, own, input, study_fingerprint);
}

Exit cardinality_command(CommandLine& options) {
  StudyOptions own{.trials = 20, .keys = 300'000, .probes = 1};
  InputOptions input;
  options.take(setting::kHash, input, "The hash (default xxh3)");
  options.take(Section::size, input);
  return run_study(options, own, input, study_cardinality);
}

Exit growth_command(CommandLine& options) {
  StudyOptions own{.trials = 10, .keys = 500'000, .probes = 200'000};
  InputOptions input;
  options.take(setting::kP, input, "The rate that each filter is made for (default 0.01)");
  options.take(setting::kCapacity, input, "The keys that each starts with room for (default 1,000)");
  return run_study(options, own, input, study_growth);
}

std::optional<std::string> first_difference(const std::vector<bool>& answers, const std::string& expected) {
  const auto words = read_words(expected);
  for (std::size_t i = 0; i < std::min(words.size(), answers.size()); ++i) {
    const std::string_view answer = answers[i] ? "True" : "False";
    if (words[i].first != answer)
      return text("{}, line {}: it has {}, and the filter says {}", printable(expected), words[i].second,
                  excerpt(words[i].first), answer);
  }
  if (words.size() == answers.size()) return std::nullopt;
  return text("{} has {}, for {}", printable(expected), counted(words.size(), "answer"),
              counted(answers.size(), "key"));
}

Figure replay_figure(std::size_t keys, const Rate& rate) {
  const auto bar = [](double x, std::uint64_t count) { return Point{x, static_cast<double>(count)}; };
  return {"Answers of the replayed filter",
          {{text("{} among {} absent keys", counted(rate.hits, "false positive"), with_commas(rate.tested)),
            {"keys", false, {"inserted", "false positives", "rejected"}},
            {"count"},
            {{"True", Mark::bars, 0, {bar(0, keys - rate.tested), bar(1, rate.hits)}},
             {"False", Mark::bars, 1, {bar(2, rate.tested - rate.hits)}}}}}};
}

Exit replay_command(CommandLine& options) {
  std::string config_path;
  std::string input;
  std::string expected;
  PlotOptions plot;
  options.value("--config", "FILE",
                "Lines of name=value: N, m, n and k, then seed_i, or a_i and b_i (required)", config_path);
  options.value("--input", "FILE",
                "Whole numbers: the first m are inserted, and all are looked up (required)", input);
  options.value("--expect", "FILE", "The answers to compare with", expected);
  plot.declare(options, "Draw the answers as SVG");
  const Context context = options.start();

  if (config_path.empty() || input.empty())
    fail(Fault::request, "this command needs --config FILE and --input FILE", "see --help");
  plot.check({config_path, input, expected});
  const ReplayConfig config = ReplayConfig::read(config_path);
  const std::vector<std::uint64_t> integers = read_integers(input);
  context.console.start_progress();
  const std::vector<bool> answers = replay(context.runtime, config, integers);
  const std::size_t inserted = std::min<std::uint64_t>(config.inserted, integers.size());
  const std::unordered_set<std::uint64_t> members(integers.data(), integers.data() + inserted);
  Rate rate;
  std::string lines;
  for (std::size_t i = 0; i < answers.size(); ++i) {
    lines += answers[i] ? "True\n" : "False\n";
    if (!members.contains(integers[i])) rate += {1, static_cast<std::uint64_t>(answers[i])};
  }
  if (!plot.path.empty()) save_plot(plot.path, replay_figure(answers.size(), rate));
  const std::optional<std::string> difference =
      expected.empty() ? std::nullopt : first_difference(answers, expected);
  if (context.json) {
    const Json report{{"study", "replay"},
                      {"keys", answers.size()},
                      {"inserted", inserted},
                      {"measured", rate_json(rate, rate.interval())},
                      {"as_expected", expected.empty() ? Json() : Json(!difference)},
                      {"answers", answers}};
    context.console.result(report.dump() + "\n");
  } else {
    context.console.report(lines);
  }
  if (difference) context.console.note(*difference);
  return difference ? Exit::negative : Exit::success;
}

}  // namespace

const CommandInfo kKSweepCommand{
    "study k-sweep", "Measure the false-positive rate against k",
    "For c bits a key, k runs from 0.4c to c, beside the curve (1 - e^(-k/c))^k.",
    "bloomtool study k-sweep --plot k.svg\nbloomtool study k-sweep --hash xxh3 -c 8,12 --input words.txt",
    k_sweep_command};
const CommandInfo kPSweepCommand{
    "study p-sweep", "Build and measure every group at several p",
    "The input is read once. Each group is probed with the other groups' keys and with strangers.",
    "bloomtool study p-sweep --input title.ratings.tsv.gz --sizing textbook", p_sweep_command};
const CommandInfo kHashesCommand{
    "study hashes", "Compare the hash families",
    "It measures uniformity, independence, false positives and speed, on random and on patterned keys.",
    "bloomtool study hashes --plot hashes.svg", hashes_command};
const CommandInfo kStructuresCommand{"study structures", "Compare sets and filters of the same size",
                                     "They are the exact set, a fingerprint set, a bit array, a Bloom "
                                     "filter, and the layouts blocked, fuse, map and scalable.",
                                     "bloomtool study structures --input words.txt --filter-size 1MiB",
                                     structures_command};
const CommandInfo kFingerprintCommand{
    "study fingerprint", "Find the fewest fingerprint bits with no collision",
    "A fingerprint is the low bits of a key's hash.",
    "bloomtool study fingerprint --input words.txt --hash md5", fingerprint_command};
const CommandInfo kCardinalityCommand{"study cardinality",
                                      "Check the estimate of distinct keys as a filter fills",
                                      "The filter is sized for a third of the keys.",
                                      "bloomtool study cardinality --plot estimate.svg", cardinality_command};
const CommandInfo kGrowthCommand{"study growth", "Outgrow a fixed, a doubling and a scalable filter",
                                 "The doubling filter keeps the same bits a key in every layer.",
                                 "bloomtool study growth --p 0.1", growth_command};

const CommandInfo kReplayCommand{
    "study replay", "Run a filter whose coefficients are given",
    "Prints True or False for each key. Exits 1 if that differs from the expected file.",
    "bloomtool study replay --config config.txt --input keys.txt --expect answers.txt", replay_command};

}  // namespace bloomtool
