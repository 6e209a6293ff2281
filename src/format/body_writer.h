#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/thread_pool.h"

namespace bloomtool {

// Takes bytes, and the offset at which they belong.
using PlacedSink = std::function<void(std::string_view bytes, std::uint64_t offset)>;

// Checksums the body of our file piece by piece, and passes it on in large writes: in order, or with a pool
// from several threads at once.
class BodyWriter {
 public:
  BodyWriter(const PlacedSink& sink, std::uint64_t offset, ThreadPool* pool);

  void copy(std::string_view bytes);
  // To the next cache line.
  void pad();
  // REQUIRES: the bytes last until finish().
  void write_padded(std::string_view bytes);
  // Returns the table of checksums.
  std::string finish();

 private:
  // Whole pieces, but for the body's last.
  struct Run {
    std::string_view bytes;
    std::uint64_t start;  // within the body
  };

  void queue(std::string_view pieces);
  void queue_pending();
  void flush();

  const PlacedSink& sink_;
  std::uint64_t offset_;
  ThreadPool* pool_;
  std::string pending_;  // less than a piece, between calls
  std::vector<Run> runs_;
  std::deque<std::string> copies_;  // behind those runs that were put together
  std::uint64_t queued_ = 0;
  std::string checksums_;
};

}  // namespace bloomtool
