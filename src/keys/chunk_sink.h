#pragma once

#include <functional>
#include <utility>

#include "keys/digest_sink.h"

namespace bloomtool {

// For an ordered scan: hands on the records of each chunk, one thread at a time.
class ChunkSink : public DigestSink {
 public:
  using Take = std::function<void(const Records& records)>;

  ChunkSink(const HashScheme& hash, Take take)
      : DigestSink(hash), take_(std::move(take)), chunk_(hash.width()) {}

  void commit(std::string_view /*heading*/) override {
    take_(chunk_);
    chunk_.resize(0);
  }

 protected:
  void consume_digests(const KeyBatch& batch, Digests digests) override {
    chunk_.append(digests, batch.groups);
  }

 private:
  Take take_;
  Records chunk_;
};

// Reads the whole source through those.
inline RowCounts scan_chunks(Runtime& runtime, KeySource& source, const HashScheme& hash,
                             const ChunkSink::Take& take) {
  return source.scan(runtime, Order::input, [&] { return std::make_unique<ChunkSink>(hash, take); });
}

}  // namespace bloomtool
