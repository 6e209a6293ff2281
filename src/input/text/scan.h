#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "hash/scheme.h"
#include "input/text/key_extractor.h"
#include "runtime/runtime.h"
#include "runtime/turnstile.h"

namespace bloomtool {

struct ScannedBatch {
  const Table& table;
  const RowBatch& rows;
  KeyBatch keys;
  Digests digests;
  // Commits what the worker has so far, for one whose output is too large to hold until the chunk ends.
  const std::function<void()>& commit_early;
};

// One thread's part in a scan. It gets the batches of one chunk of the input after another.
class ScanWorker {
 public:
  virtual ~ScanWorker() = default;
  virtual void consume(const ScannedBatch& batch) = 0;
  // In an ordered scan these follow each chunk: the first side by side, the second one thread at a time and
  // in input order.
  virtual void prepare_commit() {}
  virtual void commit(const Table& /*table*/) {}
  // After the last chunk, one thread at a time.
  virtual void finish() {}
};

struct ScanOptions {
  bool ordered = false;
  std::size_t block_bytes = 256 * kKiB;
};

using MakeWorker = std::function<std::unique_ptr<ScanWorker>()>;

// Reads, splits and hashes all the rows of a data set on the pool. Of several errors it throws the one that
// comes first in the input, whatever the number of threads.
RowCounts scan(Runtime& runtime, DataSet& data, GroupNames& names, const HashScheme& hash,
               const ScanOptions& options, const MakeWorker& make_worker);

}  // namespace bloomtool
