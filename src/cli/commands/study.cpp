#include <algorithm>

#include "base/utf8.h"
#include "cli/build_options.h"
#include "cli/study_printing.h"
#include "engine/generate/synthetic.h"
#include "os/machine.h"
#include "rules/values.h"
#include "study/studies.h"

namespace bloomtool {
namespace {

// An option whose values may be listed with commas, or given again. The first one replaces the defaults.
template <typename Item, typename Parse>
Options::Apply into_list(std::vector<Item>& list, Parse parse) {
  return [&list, parse, is_first = true](const std::string& value) mutable {
    if (std::exchange(is_first, false)) list.clear();
    for (const std::string& word : split(value, ',')) list.push_back(parse(word));
  };
}

std::string parse_family(const std::string& name) {
  const std::vector<std::string> known = hash_family_names();
  if (std::find(known.begin(), known.end(), name) == known.end())
    fail(Fault::request, {"it must be among {}", joined(known, ", ")});
  return name;
}

class StudyCommand : public Command {
 public:
  void declare(Options& options) final {
    options.operands("[INPUT...]", 0, Options::kAny, operands_);
    declare_own(options);
    options.heading("Study");
    options.value("--input", "FILE", "Study these keys instead of generated ones; repeatable",
                  [this](const std::string& path) { input_.paths.push_back(path); });
    options.repeatable();
    options.value("-n,--keys", "N", text("Keys to generate (default {})", with_commas(keys_)),
                  [this](const std::string& value) { keys_ = parse_count(value, 2, 1U << 31); });
    options.value("--probes", "N", text("Absent keys in each trial (default {})", with_commas(probes_)),
                  [this](const std::string& value) { probes_ = parse_count(value, 1, 1U << 31); });
    options.value("--trials", "N", text("Repeats, each with a fresh hash (default {})", trials_),
                  [this](const std::string& value) { trials_ = parse_count(value, 1, 100'000); });
    options.value("--confidence", "LEVEL", "Of the intervals (default 0.95)",
                  [this](const std::string& value) { confidence_ = parse_probability(value); });
    options.seed("A number, or random (default 0)", seed_);
    options.value("--plot", "FILE", "Draw the result as SVG", plot_);
    input_.declare_all(options);
  }

  std::string document() const final { return plot_; }

  Exit run(const Context& context) final {
    input_.paths.insert(input_.paths.end(), operands_.begin(), operands_.end());
    if (!plot_.empty()) refuse_overwriting(files_behind(input_.paths), plot_, setting::kPlot);
    std::unique_ptr<KeySource> source;
    if (!input_.paths.empty()) {
      DataRequest request = input_.request();
      request.needs_groups = name_ == "p-sweep";
      request.describes_inputs = true;
      source = open_keys(context.runtime, std::move(request));
    }
    context.console.start_progress();
    StudyResult result =
        measure({context.runtime, source.get(), seed_, trials_, confidence_, keys_, probes_});
    result.facts.insert(result.facts.begin(), {{{"study", ""}, name_},
                                               {{"seed", "seed"}, std::to_string(seed_)},
                                               {{"trials", "trials"}, trials_},
                                               {{"confidence", ""}, confidence_}});
    if (!plot_.empty()) save_plot(plot_, result.figure);
    print_study(context, result, confidence_);
    return Exit::success;
  }

 protected:
  StudyCommand(std::string name, std::uint64_t keys, std::uint64_t probes, std::uint64_t trials)
      : name_(std::move(name)), keys_(keys), probes_(probes), trials_(trials) {}

  virtual void declare_own(Options& options) {
    options.choice("--hash", hash_family_names(), "The hash (default xxh3)", family_);
  }
  virtual StudyResult measure(const StudySetup& setup) = 0;

  std::string family_ = "xxh3";

 private:
  std::string name_;
  std::uint64_t keys_;
  std::uint64_t probes_;
  std::uint64_t trials_;
  double confidence_ = 0.95;
  std::uint64_t seed_ = 0;
  std::string plot_;
  std::vector<std::string> operands_;
  InputOptions input_;
};

class KSweepCommand : public StudyCommand {
 public:
  KSweepCommand() : StudyCommand("k-sweep", 100'000, 200'000, 10) {}

 private:
  void declare_own(Options& options) override {
    options.value("--hash", "LIST", "Hash families (default universal,prng)",
                  into_list(sweep_.families, parse_family));
    options.repeatable();
    options.value("-c,--bits-per-key", "LIST", "The values of c (default 10,15)",
                  into_list(sweep_.bits_per_key, parse_positive));
    options.repeatable();
    options.value("--universe", "N", "Generated keys are numbers up to this (default 2^32 - 1)",
                  [this](const std::string& value) { sweep_.universe = parse_count(value, 1); });
  }
  StudyResult measure(const StudySetup& setup) override { return study_k_sweep(setup, sweep_); }

  KSweep sweep_;
};

class PSweepCommand : public StudyCommand {
 public:
  PSweepCommand() : StudyCommand("p-sweep", kDefaultRatedTitles, 200'000, 1) {}

 private:
  void declare_own(Options& options) override {
    options.value("-p,--p", "LIST", "The rates (default 0.1,0.05,0.01,0.001)",
                  into_list(rates_, parse_probability));
    options.repeatable();
    options.choice_of<bool>("--sizing", std::array{"ceiling", "textbook"}, "As for build", textbook_);
  }
  StudyResult measure(const StudySetup& setup) override { return study_p_sweep(setup, rates_, textbook_); }

  std::vector<double> rates_{0.1, 0.05, 0.01, 0.001};
  bool textbook_ = false;
};

class HashesCommand : public StudyCommand {
 public:
  HashesCommand() : StudyCommand("hashes", 100'000, 200'000, 5) {}

 private:
  void declare_own(Options& options) override {
    options.value("--hash", "LIST", "Hash families (default: all)", into_list(families_, parse_family));
    options.repeatable();
  }
  StudyResult measure(const StudySetup& setup) override { return study_hashes(setup, families_); }

  std::vector<std::string> families_ = hash_family_names();
};

class StructuresCommand : public StudyCommand {
 public:
  StructuresCommand() : StudyCommand("structures", 370'000, 2'000'000, 1) {}

 private:
  void declare_own(Options& options) override {
    options.choice("--hash", hash_family_names(),
                   "The hash of the fingerprint set, bit array and Bloom filter (default xxh3)", family_);
    options.value("--bits", "LIST", "Sizes in bits (default 2^19 to 2^24)",
                  into_list(sizes_, [](const std::string& word) { return parse_count(word, 512); }));
    options.repeatable();
    options.value("--filter-size", "LIST", "Sizes in bytes, such as 1MiB",
                  into_list(sizes_, [](const std::string& word) {
                    if (parse_bytes(word) < 64) fail(Fault::request, "it must be at least 64 bytes");
                    return 8 * parse_bytes(word);
                  }));
    options.repeatable();
  }
  StudyResult measure(const StudySetup& setup) override {
    for (const std::uint64_t bits : sizes_) require_memory(bits / 8 * setup.runtime.pool.size(), "the study");
    return study_structures(setup, family_, sizes_);
  }

  std::vector<std::uint64_t> sizes_{1U << 19, 1U << 20, 1U << 21, 1U << 22, 1U << 23, 1U << 24};
};

class FingerprintCommand : public StudyCommand {
 public:
  FingerprintCommand() : StudyCommand("fingerprint", 370'000, 2'000'000, 1) {}

 private:
  StudyResult measure(const StudySetup& setup) override { return study_fingerprint(setup, family_); }
};

class CardinalityCommand : public StudyCommand {
 public:
  CardinalityCommand() : StudyCommand("cardinality", 300'000, 1, 20) {}

 private:
  void declare_own(Options& options) override {
    StudyCommand::declare_own(options);
    declare_size(options, request_.sizing);
  }
  StudyResult measure(const StudySetup& setup) override {
    check_build_request(request_);
    return study_cardinality(setup, family_, request_.sizing);
  }

  BuildRequest request_;
};

class GrowthCommand : public StudyCommand {
 public:
  GrowthCommand() : StudyCommand("growth", 500'000, 200'000, 10) {}

 private:
  void declare_own(Options& options) override {
    options.value("-p,--p", "RATE", "The rate that each filter is made for (default 0.01)",
                  [this](const std::string& value) { p_ = parse_probability(value); });
    options.value("--capacity", "N", "The keys that each starts with room for (default 1,000)",
                  [this](const std::string& value) { capacity_ = parse_count(value, 1); });
  }
  StudyResult measure(const StudySetup& setup) override { return study_growth(setup, p_, capacity_); }

  double p_ = kDefaultRate;
  std::uint64_t capacity_ = 1000;
};

}  // namespace

const CommandInfo kKSweepCommand{
    "study k-sweep", "Measure the false-positive rate against k",
    "For c bits a key, k runs from 0.4c to c, beside the curve (1 - e^(-k/c))^k.",
    "bloomtool study k-sweep --plot k.svg\nbloomtool study k-sweep --hash xxh3 -c 8,12 --input words.txt",
    make_command<KSweepCommand>};
const CommandInfo kPSweepCommand{
    "study p-sweep", "Build and measure every group at several p",
    "The input is read once. Each group is probed with the other groups' keys and with strangers.",
    "bloomtool study p-sweep --input title.ratings.tsv.gz --sizing textbook", make_command<PSweepCommand>};
const CommandInfo kHashesCommand{
    "study hashes", "Compare the hash families",
    "It measures uniformity, independence, false positives and speed, on random and on patterned keys.",
    "bloomtool study hashes --plot hashes.svg", make_command<HashesCommand>};
const CommandInfo kStructuresCommand{"study structures", "Compare sets and filters of the same size",
                                     "They are the exact set, a fingerprint set, a bit array, a Bloom "
                                     "filter, and the layouts blocked, fuse, map and scalable.",
                                     "bloomtool study structures --input words.txt --filter-size 1MiB",
                                     make_command<StructuresCommand>};
const CommandInfo kFingerprintCommand{
    "study fingerprint", "Find the fewest fingerprint bits with no collision",
    "A fingerprint is the low bits of a key's hash.",
    "bloomtool study fingerprint --input words.txt --hash md5", make_command<FingerprintCommand>};
const CommandInfo kCardinalityCommand{
    "study cardinality", "Check the estimate of distinct keys as a filter fills",
    "The filter is sized for a third of the keys.", "bloomtool study cardinality --plot estimate.svg",
    make_command<CardinalityCommand>};
const CommandInfo kGrowthCommand{"study growth", "Outgrow a fixed, a doubling and a scalable filter",
                                 "The doubling filter keeps the same bits a key in every layer.",
                                 "bloomtool study growth --p 0.1", make_command<GrowthCommand>};

}  // namespace bloomtool
