#pragma once

#include <string>
#include <vector>

#include "cli/command.h"
#include "engine/lookup/asked_filter.h"
#include "format/open_filter.h"
#include "input/formats.h"
#include "os/output.h"

namespace bloomtool {

inline constexpr std::string_view kDefaultFilterPath = "filters.bloom";

// The options of every command that reads rows.
struct InputOptions {
  void declare_reading(Options& options);
  void declare_encoding(Options& options);
  // In this order, each continuing the list of the one before.
  void declare_key_rules(Options& options);
  void declare_key_column(Options& options);
  void declare_groups(Options& options);
  void declare_all(Options& options);

  // Rules that are left open are decided by the first input.
  DataRequest request() const;
  // For a filter's keys: under its stored rules, or what is usual for its format.
  DataRequest request_for(const FilterSet& set) const;

  std::vector<std::string> paths;
  std::string input_format;
  TableSpec reading;
  RuleChoices choices;
  std::optional<std::string> fixed_group;
};

// -f and --format.
struct FilterOptions {
  void declare(Options& options);
  // `inputs` are the other paths that the command will read.
  OpenedFilter open(const std::vector<std::string>& inputs = {}) const;
  // Helps a user who has named no filter, and has none.
  void require_present() const;

  std::string path{kDefaultFilterPath};
  std::string format;
};

// The same with --in and --reload, for a command that answers as keys come.
struct AskingOptions {
  void declare(Options& options);
  OpenedFilter open(Runtime& runtime, const std::vector<std::string>& inputs, bool needs_all);
  // Starts to reload, if that was asked for.
  void follow(const Context& context, AskedFilter& asked, const KeySource& source) const;

  FilterOptions filter;
  std::vector<std::string> groups;
  bool reloads = false;
  std::optional<std::uint64_t> stamp;  // of the file that was opened
};

void declare_row_output(Options& options, std::string& path);
void declare_subdomains(Options& options, bool& subdomains);
void declare_checkpoint(Options& options, std::string_view help, std::optional<double>& seconds);
// For a command with --to or --from, which it names if the input lacks the filter's columns.
std::unique_ptr<KeySource> open_grouped_keys(Runtime& runtime, DataRequest request, std::string_view option);
// --to or --from.
void declare_fixed_group(Options& options, std::string_view name, std::string_view help, InputOptions& input);

// Rows that go to a terminal or a pipe may reach the screen, where a bar would garble them.
void show_progress_beside(Console& console, const std::string& output);

}  // namespace bloomtool
