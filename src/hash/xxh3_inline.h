#pragma once

// For loops in which a call would cost as much as the hash of a short key. It configures xxHash's header for
// itself, so a file that includes it is compiled apart from its folder.

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "hash/functions.h"

namespace bloomtool {

[[gnu::always_inline]] inline std::uint64_t inlined_xxh3_64(std::string_view key, std::uint64_t seed) {
  return key.size() <= 16 ? XXH3_64bits_withSeed(key.data(), key.size(), seed) : xxh3_64(key, seed);
}

}  // namespace bloomtool
