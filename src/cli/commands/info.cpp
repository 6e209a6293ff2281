#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "engine/lookup/lookup.h"

namespace bloomtool {
namespace {

class InfoCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("[FILTER]", 0, 1, paths_);
    filter_.declare(options);
  }

  Exit run(const Context& context) override {
    if (!paths_.empty() && context.options.was_given("--filter"))
      fail(Fault::request, "name the filter once, with or without -f");
    if (!paths_.empty()) filter_.path = paths_[0];
    const OpenedFilter filter = filter_.open();
    context.console.start_progress();
    verify_all(context.runtime, filter);
    print_summary(context, filter.name, filter.set, measure_groups(context.runtime, filter.set.bits),
                  Detail::full, nullptr, filter.version);
    return Exit::success;
  }

 private:
  std::vector<std::string> paths_;
  FilterOptions filter_;
};

}  // namespace

const CommandInfo kInfoCommand{
    "info", "Verify a filter and describe each group",
    "Checks every byte, then shows parameters, fill, estimated distinct keys and the expected "
    "false-positive rate.",
    "bloomtool info\nbloomtool info -f blocked.bloom --json", make_command<InfoCommand>};

}  // namespace bloomtool
