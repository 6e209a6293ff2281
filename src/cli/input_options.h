#pragma once

#include <string>
#include <vector>

#include "base/output.h"
#include "cli/command.h"
#include "format/open_filter.h"
#include "input/formats.h"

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
  ReadOptions reading;
  RuleChoices choices;
  std::string rules_file;
};

// -f and --format.
struct FilterOptions {
  void declare(Options& options);
  // `inputs` are the other paths that the command will read.
  OpenedFilter open(const std::vector<std::string>& inputs = {}) const;

  std::string path{kDefaultFilterPath};
  std::string format;
};

void declare_row_output(Options& options, std::string& path);
void declare_subdomains(Options& options, bool& subdomains);
void declare_groups_to_ask(Options& options, std::vector<std::string>& names);

// Rows that go to a terminal or a pipe may reach the screen, where a bar would garble them.
void show_progress_beside(Console& console, const std::string& output);

}  // namespace bloomtool
