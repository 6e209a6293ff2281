#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bloomtool {

inline constexpr std::uint32_t kMaxHashes = 255;
// In another system's file, whose sizing has no bound of its own. Even p = 1e-300 takes fewer than 1,000.
inline constexpr std::uint32_t kMaxForeignHashes = 2048;
inline constexpr std::size_t kWidestDigest = 512;

// A batch of digests, `width` words each. Word 0 is always a well-mixed hash of the whole key: the engine
// partitions, deduplicates and checksums by it.
struct Digests {
  const std::uint64_t* words = nullptr;
  std::size_t count = 0;
  std::size_t width = 1;

  const std::uint64_t* operator[](std::size_t index) const { return words + index * width; }
  Digests slice(std::size_t first, std::size_t length) const { return {(*this)[first], length, width}; }
  std::span<const std::uint64_t> all_words() const { return {words, count * width}; }
};

// The first `bits` of a digest's word, from 0 to 63.
inline std::uint64_t prefix_of(std::uint64_t word, unsigned bits) { return (word >> 1) >> (63 - bits); }

using Keys = std::span<const std::string_view>;

struct HashSpec {
  std::string name = "xxh3";
  std::uint64_t seed = 0;
  bool binary_integers = false;           // keys are 8-byte little-endian integers
  std::vector<std::int32_t> probe_seeds;  // for schemes that hash once a probe
};

// One group's filter, as a scheme that places its own probes needs to know it.
struct Probing {
  std::uint64_t bits = 0;
  std::uint32_t count = 0;
  std::span<const std::uint64_t> seed_indexes;  // which of probe_seeds; empty for the first `count`
};

// Turns keys into digests of a fixed width.
class HashScheme {
 public:
  virtual ~HashScheme() = default;
  virtual std::size_t width() const { return 1; }
  virtual void digest(Keys keys, std::uint64_t* out) const = 0;

  // Most schemes leave the choice of bits to the layout. The others write probing.count positions a digest.
  virtual bool places_probes() const { return false; }
  virtual void positions(Digests /*digests*/, const Probing& /*probing*/, std::uint64_t* /*out*/) const {}
  // The least size from `bits` up that the scheme can use.
  virtual std::uint64_t usable_bits(std::uint64_t bits) const { return bits; }
};

using SharedScheme = std::shared_ptr<const HashScheme>;

// Throws for a name that it does not know.
SharedScheme make_scheme(const HashSpec& spec);

// The families that a user may choose for the classic layout.
std::vector<std::string> hash_family_names();

inline constexpr std::string_view kWideHash = "xxh3-128";

}  // namespace bloomtool
