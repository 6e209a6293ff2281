#pragma once

#include <cassert>
#include <vector>

#include "keys/key_source.h"

namespace bloomtool {

// A sink that works on digests. It hashes each batch while the keys are still in the cache.
class DigestSink : public KeySink {
 public:
  explicit DigestSink(const HashScheme& hash) : hash_(hash), width_(hash.width()) {}

  void consume(const KeyBatch& batch) final {
    assert(batch.rows.empty() || batch.rows.back() < batch.origin.count());
    assert(batch.groups.size() == batch.keys.size() && batch.rows.size() == batch.keys.size());
    if (words_.size() < batch.keys.size() * width_) words_.resize(batch.keys.size() * width_);
    hash_.digest(batch.keys, words_.data());
    consume_digests(batch, {words_.data(), batch.keys.size(), width_});
  }

 protected:
  virtual void consume_digests(const KeyBatch& batch, Digests digests) = 0;

 private:
  const HashScheme& hash_;
  std::size_t width_;
  std::vector<std::uint64_t> words_;
};

}  // namespace bloomtool
