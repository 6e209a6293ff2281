#pragma once

// How `dedup` remembers the keys that it has seen.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/change/change.h"
#include "engine/dedup/held_rows.h"
#include "engine/dedup/spilt_set.h"

namespace bloomtool {

inline constexpr double kDefaultCheckpointSeconds = 60;

// What remembers the keys. A file that is there has its own answers, which those given must not contradict.
struct StateChoices {
  std::string path;  // empty for none
  std::optional<double> p;
  std::optional<std::uint64_t> capacity;  // only for a new filter
  std::optional<std::uint64_t> seed;      // likewise
  std::optional<std::uint64_t> window;
  bool exact = false;
  bool has_hosts = false;
  bool has_groups = false;
};

struct DedupState {
  FilterSet set;
  std::unique_ptr<FilterUpdate> file;  // which is locked
};

// Opens the file, loading all its bits, or else starts a filter and creates the file.
DedupState open_dedup_state(Runtime& runtime, const StateChoices& choices);

// Tells new keys from repeats by a filter. An exact one goes to the disk once it outgrows the memory budget,
// and rows then wait for their verdicts. Every call is made in a step of `work`, whose timer must call
// on_timer().
class SeenKeys {
 public:
  // Gets rows whose `is_new` is filled in, in input order. It may use them up.
  using Print = std::function<void(HeldRows& rows)>;

  // Rows that cannot wait keep the filter in memory, whatever the budget.
  SeenKeys(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work, Saving saving, bool force,
           bool can_rows_wait, Print print);

  const HashScheme& hash() const { return *bits_.hash; }
  // Prints the rows, now or later. It uses them up.
  void take(HeldRows& rows);
  // Prints those that are waiting.
  void flush();
  void on_timer();
  // After the scan, if nothing has failed.
  void finish() { filter_.finish(false); }
  // Saves the keys of the rows that are printed, if it has a file. Says whether that is then up to date.
  bool save();
  // How many new keys it has probably taken for repeats.
  double expected_losses();

 private:
  // Measuring a group's rate may read all of it, so that waits until it has had many new keys.
  struct Ledger {
    double odds = 0;             // of a new key's being lost, when last measured
    std::uint64_t new_keys = 0;  // since then
    std::uint64_t due_keys = 0;
  };

  Saving with_spilt_keys(Saving saving);
  void set_timer();
  void enter(const HeldRows& rows);
  void measure(std::size_t group);

  Runtime& runtime_;
  FilterBits& bits_;
  SteppedWork& work_;
  std::uint64_t budget_;
  bool may_spill_;
  bool keeps_groups_;
  StreamedFilter filter_;
  Print print_;
  std::uint64_t keys_ = 0;  // that the filter has in memory
  std::optional<SpiltSet> spilt_;
  std::vector<Content> waiting_contents_;
  std::vector<Ledger> ledgers_;
  double losses_ = 0;
};

}  // namespace bloomtool
