#pragma once

// The steps that an engine runs in its tasks, each with a JVM on standard input and output. A step's result
// depends only on its input, so it may run again, or twice at once.

#include "base/error.h"
#include "cluster/link.h"
#include "cluster/messages.h"
#include "format/native.h"

namespace bloomtool {

struct Task {
  // The shipped files are in `own_folder`.
  Task(Runtime& own_runtime, std::string own_folder, Speller speller);

  template <typename Value>
  Value read_shipped(std::string_view name) const {
    return unpacked<Value>(File::open(text("{}/{}", folder, name)).read_all());
  }
  OpenedFilter open_filter() const;

  Runtime& runtime;
  std::string folder;
  Speller spell;
  Link link;
  ReadingOrders orders;
  FilterBits bits;  // only the layout and the hash
};

void run_task(Task& task, std::string_view step);

}  // namespace bloomtool
