#include "cli/filter_summary.h"
#include "cli/input_options.h"
#include "engine/change/removal.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

class DropGroupCommand : public Command {
 public:
  void declare(Options& options) override {
    options.operands("GROUP...", 1, Options::kAny, groups_);
    options.value("-f,--filter", "FILE", "The filter to drop them from (default filters.bloom)",
                  filter_.path);
  }

  std::string document() const override { return filter_.path; }

  Exit run(const Context& context) override {
    FilterUpdate file(filter_.path, context.runtime.notify);
    OpenedFilter filter = filter_.open();
    drop_groups(filter.set, filter.name, groups_);
    verify_all(context.runtime, filter);
    file.save(filter.set);
    print_summary(context, filter_.path, filter.set, measure_groups(context.runtime, filter.set.bits),
                  Detail::brief);
    return Exit::success;
  }

 private:
  std::vector<std::string> groups_;
  FilterOptions filter_;
};

}  // namespace

const CommandInfo kDropGroupCommand{
    "drop-group", "Take whole groups out of a filter",
    "It works on every layout but map, and leaves the other groups' bits as they are. A name that is "
    "no group's is an error, and nothing changes.",
    "bloomtool drop-group 1 2\n"
    "bloomtool add tuesday.txt --to tue -f week.bloom && bloomtool drop-group wed -f week.bloom",
    make_command<DropGroupCommand>};

}  // namespace bloomtool
