#pragma once

// Changing a filter's file: adding, from an input that may never end; removing keys; and dropping groups.

#include <atomic>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "format/save_filter.h"
#include "keys/key_source.h"
#include "layout/writer.h"
#include "runtime/alarm.h"

namespace bloomtool {

// Work on a stream that may pause for ever. It goes in steps, between which all is in order, so that a timer
// or a signal can act there.
class SteppedWork {
 public:
  // `when_due` is a step that the timer takes.
  explicit SteppedWork(std::function<void()> when_due) : when_due_(std::move(when_due)) {}

  void step(const std::function<void()>& work) { take_step(work, false); }
  // For a part of a step that waits for another program.
  void while_waiting(const std::function<void()>& work);
  void set_timer(Clock::time_point time) { alarm_.set(time); }

  // Runs a scan that takes the steps, and then stops the timer. A failure of the timer's step ends the scan,
  // and is thrown in the place of its own.
  RowCounts run(const std::function<RowCounts()>& scan);

  // Ends the steps for good, after the one under way: any other waits for ever. It gives up, and returns
  // false, if that step has waited for another program for longer than `patience`.
  bool halt(std::chrono::milliseconds patience);

 private:
  void take_step(const std::function<void()>& work, bool is_timed);
  void ring();

  std::function<void()> when_due_;
  std::mutex mutex_;
  std::condition_variable changed_;
  bool is_in_step_ = false;
  bool is_ringing_ = false;  // and so goes before the scan's steps, which may leave no gap
  bool is_halted_ = false;
  std::atomic<bool> is_waiting_ = false;
  std::atomic<bool> has_failed_ = false;
  std::exception_ptr failure_;
  Alarm alarm_{[this] { ring(); }};
};

struct Saving {
  FilterUpdate* file = nullptr;   // none: the filter is never saved
  std::optional<double> seconds;  // between checkpoints; none: there are none
  // Is called before each save, and may throw to prevent it.
  std::function<void()> before{};
};

// A filter that takes a stream chunk by chunk, and is saved on the way. Every call is made in a step of a
// SteppedWork, whose timer must call save() at save_time().
class StreamedFilter {
 public:
  // Throws unless the source's rules are the filter's. REQUIRES: all the bits are loaded.
  StreamedFilter(Runtime& runtime, KeySource& source, FilterSet& set, Saving saving, bool force);

  // Inserts the records, and then calls `follow`. If either fails half way, the filter is never saved again.
  // Keys that would overfill it are refused before any goes in. `is_new` is as in Arrivals.
  void insert(const Records& records, std::uint8_t* is_new, const std::function<void()>& follow);
  // The same for rows whose digests the caller keeps elsewhere. `contents` is indexed by group.
  void count(std::span<const Content> contents, const std::function<void()>& follow);
  // For any other work whose failure must prevent a save.
  void guard(const std::function<void()>& work);
  bool is_spoilt() const { return is_spoilt_; }
  // When the next checkpoint is due, if there is something to save.
  std::optional<Clock::time_point> save_time() const;
  // Saves it if it has changed, unless it is spoilt. Says whether the file is then up to date.
  bool save();
  // After the scan. The filter lists the source's inputs from then on, if that is wanted and they are all of
  // it.
  void finish(bool lists_inputs);
  // With its groups in order. It shares the bits.
  FilterSet snapshot();

 private:
  KeySource& source_;
  FilterSet& set_;
  Saving saving_;
  OverfillPolicy policy_;
  // What a whole run adds to, where a part of one can keep only dialects.
  std::optional<std::vector<InputSpec>> listed_inputs_;
  std::unique_ptr<StreamInserter> inserter_;
  Clock::time_point last_saved_ = Clock::now();
  bool has_changed_ = false;
  bool is_spoilt_ = false;
};

struct AddOptions {
  bool force = false;
  // Seconds between saves. With it, what has gone in is also saved at a failure or a signal.
  std::optional<double> checkpoint;
  bool lists_inputs = true;  // false if the filter's rules would not give their keys again
};

// Inserts a source's keys and saves the filter, which then has its groups in order.
// REQUIRES: all the bits are loaded.
Addition add_to_file(Runtime& runtime, KeySource& source, FilterSet& set, FilterUpdate& file,
                     const AddOptions& options);

// Throws, with the reason, if keys cannot be taken out of such a filter. `accepted` is a rate that the
// user has given.
void require_removable(const FilterSet& set, const std::string& name, std::optional<double> accepted);
// `key` describes it, and `group` is null in a filter that has none.
[[noreturn]] void refuse_absent_key(const std::string& key, const std::string* group);

struct Removal {
  RowCounts rows;
  std::uint64_t removed = 0;
  std::uint64_t absent = 0;
};

// Takes out one copy of each of a source's keys. One that is certainly absent is an error, unless forced;
// after any failure the filter must be discarded. REQUIRES: all the bits are loaded.
Removal remove_keys(Runtime& runtime, KeySource& source, FilterSet& set, bool force);

// Throws, with nothing changed, for a name that is no group's or a filter whose groups cannot go.
void drop_groups(FilterSet& set, const std::string& name, const std::vector<std::string>& group_names);

}  // namespace bloomtool
