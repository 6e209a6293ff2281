#pragma once

// RedisBloom's dumps: a header, and then the layers' bytes in chunks.

#include <map>
#include <string>
#include <string_view>

#include "layout/redisbloom/chain.h"
#include "os/pages.h"

namespace bloomtool {

inline constexpr std::size_t kDumpChunkBytes = 16 * kMiB;

// Throws for a header that RedisBloom would refuse, or that has its older hash.
RedisChain read_redis_header(std::string_view bytes);
// The chunk at that offset, which ends with its layer at the latest. Empty at the end.
std::string_view redis_chunk(const RedisChain& chain, const Group& group, std::uint64_t offset);

// A dump's bytes, whose chunks may come in any order. RedisBloom leaves zeros for a missing one, and then
// calls members absent.
class DumpBytes {
 public:
  explicit DumpBytes(std::uint64_t size) : pages(Pages::zeroed(size)) {}

  // `end` is the offset of the chunk's end.
  void put(std::uint64_t end, std::string_view chunk);
  bool is_whole() const { return covered_ == pages.size(); }
  [[noreturn]] void fail_partial() const;

  Pages pages;

 private:
  std::uint64_t covered_ = 0;                          // from the start
  std::multimap<std::uint64_t, std::uint64_t> later_;  // the starts and ends of chunks beyond that
};

}  // namespace bloomtool
