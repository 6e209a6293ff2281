#pragma once

#include <functional>
#include <optional>

#include "engine/change/stepped_work.h"
#include "format/save_filter.h"
#include "layout/stream_inserter.h"

namespace bloomtool {

struct Saving {
  FilterUpdate* file = nullptr;   // none: the filter is never saved
  std::optional<double> seconds;  // between checkpoints; none: there are none
  // Is called before each save, and may throw to prevent it.
  std::function<void()> before{};
};

// A filter that takes a stream chunk by chunk, and is saved on the way. Every call is made in a step of
// `work`, whose timer must call save().
class StreamedFilter {
 public:
  // Throws unless the source's rules are the filter's. REQUIRES: all the bits are loaded.
  StreamedFilter(Runtime& runtime, KeySource& source, FilterSet& set, SteppedWork& work, Saving saving,
                 bool force);

  // Inserts the records, and then calls `follow`. If either fails half way, the filter is never saved again.
  // Keys that would overfill it are refused before any goes in. `is_new` is as in Arrivals.
  void insert(const Records& records, std::uint8_t* is_new, const std::function<void()>& follow);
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
  SteppedWork& work_;
  Saving saving_;
  OverfillPolicy policy_;
  // What a whole run adds to, where a part of one can keep only dialects.
  std::optional<std::vector<InputSpec>> listed_inputs_;
  std::unique_ptr<StreamInserter> inserter_;
  Clock::time_point last_saved_ = Clock::now();
  bool has_changed_ = false;
  bool is_spoilt_ = false;
};

}  // namespace bloomtool
