#pragma once

// The options that name inputs and filters, and what to say about mistakes that are easy to make with them.

#include <string>
#include <vector>

#include "cli/command.h"
#include "format/open_filter.h"
#include "input/formats.h"
#include "os/output.h"

namespace bloomtool {

inline constexpr std::string_view kDefaultFilterPath = "filters.bloom";

// The options of every command that reads rows.
struct InputOptions : Choices {
  // The options for keys, groups and reading.
  void declare_all(Options& options);
  // The same, after the options for a new filter.
  void declare_build(Options& options);

  DataRequest request() const { return data(paths); }
  // For a filter's keys: under its stored rules, or what is usual for its format.
  DataRequest request_for(const FilterSet& set) const;

  std::vector<std::string> paths;
};

// -f and --format.
struct FilterOptions : Choices {
  void declare(Options& options);
  // `inputs` are the other paths that the command will read.
  OpenedFilter open(const std::vector<std::string>& inputs = {}) const;
  // Helps a user who has named no filter, and has none.
  void require_present() const;

  std::string path{kDefaultFilterPath};
};

// --plot and --force.
struct PlotOptions : Choices {
  void declare(Options& options, std::string_view help);
  // Before the work: throws if the plot would destroy one of the inputs, or a file that is no plot.
  void check(const std::vector<std::string>& inputs) const;

  std::string path;  // empty for no plot
};

void declare_row_output(Options& options, std::string& path);

// Rows that go to a terminal or a pipe may reach the screen, where a bar would garble them.
void show_progress_beside(Console& console, const std::string& output);

// Such as ratings.csv or keys.txt.gz.
bool is_named_as_a_table(std::string_view path);

// Prints the options' remarks. Throws for a forgotten -f, or an output whose name promises another form.
void point_out_mistakes(const Options& options, Console& console);
void refuse_tsv_under_another_name(const std::string& output);
// For a forgotten -o.
void refuse_output_as_input(const std::vector<std::string>& inputs);
// For `add KEY`, and the like.
void refuse_key_as_input(const std::vector<std::string>& inputs, std::string_view command);

}  // namespace bloomtool
