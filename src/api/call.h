#pragma once

// What every call of the library does around its work: it reads the settings, and words errors and warnings.

#include <mutex>
#include <string>
#include <vector>

#include "bloomtool/filter.h"
#include "engine/live/live_filter.h"
#include "options/table.h"
#include "os/threads.h"

namespace bloomtool {

struct __attribute__((visibility("hidden"))) Filter::State : LiveFilter {
  using LiveFilter::LiveFilter;

  // How it was opened, if from a path.
  struct Origin {
    std::string path;
    std::vector<Settings::Entry> settings;
    std::optional<std::uint64_t> stamp;
  };
  std::optional<Origin> origin;
};

// How messages name a filter that came from no file.
inline constexpr const char* kFilterInMemory = "the filter";

// For a language's binding that has its own copy of the library: how messages name settings from then on.
void spell_settings_with(Speller speller);

// Throws for a setting that the call does not take, or a value that is not valid.
Choices read_choices(const Settings& settings, Call call);

// Throws the current exception again, as a FilterError if it is one of ours.
[[noreturn]] void rethrow_for_caller();

template <typename Work>
auto with_public_errors(Work work) {
  try {
    return work();
  } catch (...) {
    rethrow_for_caller();
  }
}

// One call's choices and runtime. It keeps the warnings, which may come from any thread and under a lock.
class CallContext {
 public:
  CallContext(const Settings& settings, Call call);

  void pass_warnings_on();

  Choices choices;
  Runtime runtime;

 private:
  const Settings& settings_;
  Interruption interruption_;
  Interruption::Scope scope_;
  std::mutex mutex_;
  std::vector<Message> warnings_;
};

template <typename Work>
auto run_call(const Settings& settings, Call call, Work work) {
  return with_public_errors([&] {
    CallContext context(settings, call);
    if constexpr (std::is_void_v<decltype(work(context))>) {
      work(context);
      context.pass_warnings_on();
    } else {
      auto result = work(context);
      context.pass_warnings_on();
      return result;
    }
  });
}

// The system would cut a path at a zero byte, and use another file.
const std::string& checked_path(const std::string& path);
// The first array of a stream that has any keys, or else an empty one that shows whether there are groups.
// `rest` is emptied if the stream has ended.
KeyArray first_array(KeyStream& rest);

}  // namespace bloomtool
