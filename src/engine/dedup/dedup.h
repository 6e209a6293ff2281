#pragma once

#include "engine/dedup/dedup_job.h"

namespace bloomtool {

// Copies the heading, and each row whose key is new or missing. A key is saved as seen only once its row is
// out. So after a failure or a signal the state is saved if the rows so far have been written, and otherwise
// not.
DedupCounts run_dedup_job(Runtime& runtime, DedupJob job);

}  // namespace bloomtool
