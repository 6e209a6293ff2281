#pragma once

// The published hash functions, and two well-known deviations from them.

#include <array>
#include <cstdint>
#include <string_view>

namespace bloomtool {

using Hash128 = std::array<std::uint64_t, 2>;

std::uint64_t xxh3_64(std::string_view bytes, std::uint64_t seed = 0);
std::uint64_t xxh64(std::string_view bytes, std::uint64_t seed = 0);

std::uint32_t murmur2_32(std::string_view bytes, std::uint32_t seed);
// Hadoop takes the last 1 to 3 bytes backwards, and as signed.
std::uint32_t murmur2_hadoop(std::string_view bytes, std::uint32_t seed);
std::uint64_t murmur2_64a(std::string_view bytes, std::uint64_t seed);

std::uint32_t murmur3_32(std::string_view bytes, std::uint32_t seed);
// Spark gives each of the last 1 to 3 bytes a round of its own, as signed.
std::uint32_t murmur3_spark(std::string_view bytes, std::uint32_t seed);
// The x64 variant. Seeds below 2^32 give the standard results.
Hash128 murmur3_128(std::string_view bytes, std::uint64_t seed);

std::uint64_t fnv1_64(std::string_view bytes);
// The seed is xored into the offset basis.
std::uint64_t fnv1a_64(std::string_view bytes, std::uint64_t seed = 0);

// As a big-endian number, high word first. A seed other than 0 is hashed ahead of the bytes.
Hash128 md5(std::string_view bytes, std::uint64_t seed = 0);

}  // namespace bloomtool
