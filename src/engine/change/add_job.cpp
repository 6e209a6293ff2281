#include "engine/change/add_job.h"

#include "engine/builder/add.h"
#include "engine/change/streamed_filter.h"
#include "keys/chunk_sink.h"
#include "os/cleanup.h"

namespace bloomtool {
namespace {

class CheckpointedAdd {
 public:
  CheckpointedAdd(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                  const AddOptions& options)
      : runtime_(runtime), filter_(runtime, source, set, work_, {&file, options.checkpoint}, options.force) {}

  RowCounts run(KeySource& source, const HashScheme& hash, bool lists_inputs) {
    const LastAct on_signal([this] {
      work_.halt(std::chrono::seconds(1));
      if (is_done_) return LastAct::Then::finish;
      const Message outcome = save_part();
      LastAct::hurry();
      runtime_.notify(outcome);
      return LastAct::Then::end;
    });
    const auto take = [this](const Records& chunk) {
      work_.step([&] { filter_.insert(chunk, nullptr, [&] { keys_ += chunk.size(); }); });
    };
    RowCounts rows;
    try {
      rows = work_.run([&] { return scan_chunks(runtime_, source, hash, take); });
    } catch (...) {
      work_.step([this] { runtime_.notify(save_part()); });
      throw;
    }
    work_.step([&] {
      filter_.finish(lists_inputs);
      is_done_ = filter_.save();
    });
    return rows;
  }

  FilterSet result() { return filter_.snapshot(); }

 private:
  // Says what has come of it.
  Message save_part() {
    constexpr std::string_view kUnsaved = "the keys since the last checkpoint are not saved";
    try {
      return filter_.save() ? text("saved the first {}", counted(keys_, "key")) : std::string(kUnsaved);
    } catch (const Error& failure) {
      return {"{}: {}", kUnsaved, failure.cause()};
    }
  }

  Runtime& runtime_;
  SteppedWork work_{[this] { filter_.save(); }};
  StreamedFilter filter_;
  std::uint64_t keys_ = 0;
  bool is_done_ = false;
};

}  // namespace

Addition add_to_file(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                     const AddOptions& options) {
  if (!options.checkpoint) {
    Addition added = add_keys(runtime, source, set, options.force);
    if (!options.lists_inputs) set.provenance.forget_inputs();
    file.save(set);
    return added;
  }
  CheckpointedAdd add(runtime, source, set, file, options);
  RowCounts rows = add.run(source, *set.bits.hash, options.lists_inputs);
  set = add.result();
  return {std::move(rows), measure_groups(runtime, set.bits)};
}

}  // namespace bloomtool
