#pragma once

#include <vector>

#include "engine/lookup/batch_finder.h"
#include "engine/lookup/lookup_feed.h"
#include "engine/output/text_output.h"

namespace bloomtool {

// A sink that asks a feed's filter about each batch, and prints in input order. It holds a filter no longer
// than a chunk, so an idle thread keeps none that has been replaced.
class AskingSink : public KeySink {
 public:
  AskingSink(LookupFeed& feed, Order order, BatchFinder::Wants wants, TextOutput& output)
      : output_(output), finder_(wants), feed_(feed), order_(order) {}

  void consume(const KeyBatch& batch) final {
    next_chunk_ = batch.chunk + 1;
    if (order_ == Order::any) feed_.leave_before(UINT64_MAX);
    const LookupFeed::Stage stage = feed_.for_chunk(batch.chunk);
    const HashScheme& hash = *stage.lookup->bits().hash;
    words_.resize(batch.keys.size() * hash.width());
    hash.digest(batch.keys, words_.data());
    answer(stage, batch, {words_.data(), batch.keys.size(), hash.width()});
  }
  void prepare_commit() override { output_.prepare(printed_, piece_); }
  void commit(std::string_view /*heading*/) override {
    output_.write(piece_);
    feed_.leave_before(next_chunk_);
  }

 protected:
  virtual void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) = 0;
  bool is_full() const { return printed_.size() > kMiB; }

  TextOutput& output_;
  BatchFinder finder_;
  std::string printed_;

 private:
  LookupFeed& feed_;
  Order order_;
  std::uint64_t next_chunk_ = 0;
  RawVector<std::uint64_t> words_;
  TextOutput::Piece piece_;
};

}  // namespace bloomtool
