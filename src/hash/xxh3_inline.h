#pragma once

// For loops in which a call would cost as much as the hash of a short key. It configures xxHash's header for
// itself, so a file that includes it is compiled apart from its folder.

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/text.h"
#include "hash/functions.h"
#include "hash/scheme.h"

namespace bloomtool {

[[gnu::always_inline]] inline std::uint64_t inlined_xxh3_64(std::string_view key, std::uint64_t seed) {
  return key.size() <= 16 ? XXH3_64bits_withSeed(key.data(), key.size(), seed) : xxh3_64(key, seed);
}

// Keys that lie in a row are likely to be followed by the next batch's, which can come in while these are
// hashed.
class NextBatch {
 public:
  explicit NextBatch(Keys keys) {
    const std::uintptr_t span = keys.empty() ? 0 : address_of(keys.back()) - address_of(keys.front());
    if (span <= 256 * keys.size()) distance_ = span;
  }
  [[gnu::always_inline]] void prefetch_beyond(std::string_view key) const {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): it is only a guess, and may point to nothing
    __builtin_prefetch(reinterpret_cast<const void*>(address_of(key) + distance_), 0, 2);
  }

 private:
  static std::uintptr_t address_of(std::string_view key) {
    return reinterpret_cast<std::uintptr_t>(key.data());
  }

  std::uintptr_t distance_ = 0;
};

// The digest of a key that needs no change but trimming.
class KeyXxh3 {
 public:
  KeyXxh3(std::uint64_t seed, bool trims) : short_sizes_(seed == 0 ? 13 : 0), seed_(seed), trims_(trims) {}

  // The commonest case, in which the compiler can fold the seed away and keep only a part of the hash: 4 to
  // 16 bytes, and the default seed.
  bool is_short_and_bare(std::string_view key) const {
    return key.size() - 4 < short_sizes_ && !may_have_blank_end(key);
  }
  [[gnu::always_inline]] static std::uint64_t of_short_and_bare(std::string_view key) {
    const std::size_t size = key.size();
    if (size < 4 || size > 16) __builtin_unreachable();
    return XXH3_64bits_withSeed(key.data(), size, 0);
  }
  [[gnu::always_inline]] std::uint64_t of_any(std::string_view key) const {
    return inlined_xxh3_64(trims_ ? trimmed(key) : key, seed_);
  }

 private:
  std::size_t short_sizes_;
  std::uint64_t seed_;
  bool trims_;
};

}  // namespace bloomtool
