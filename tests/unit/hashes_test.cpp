#include <fstream>

#include "base/text.h"
#include "hash/functions.h"
#include "hash/scheme.h"
#include "support/catch.h"

using namespace bloomtool;

namespace {

// SMHasher's verification value: the hash of the hashes of 256 keys, each under its own seed.
template <typename Hash>
std::uint32_t smhasher_verification(Hash hash) {
  std::string key;
  std::string hashes;
  for (std::uint32_t length = 0; length < 256; ++length) {
    const auto value = hash(key, 256 - length);
    hashes.append(reinterpret_cast<const char*>(&value), sizeof value);
    key += static_cast<char>(length);
  }
  const auto value = hash(hashes, 0);
  return load<std::uint32_t>(&value);
}

std::vector<std::uint64_t> positions_of(const std::string& family, std::string_view key, std::uint64_t bits) {
  const SharedScheme scheme = make_scheme({family, 5, false, {}});
  std::vector<std::uint64_t> digest(scheme->width());
  std::vector<std::uint64_t> positions(3);
  scheme->digest({&key, 1}, digest.data());
  scheme->positions({digest.data(), 1, digest.size()}, {bits, 3, {}}, positions.data());
  return positions;
}

}  // namespace

TEST_CASE("the MurmurHash functions give SMHasher's verification values") {
  CHECK(smhasher_verification(murmur2_64a) == 0x1f0d3804);
  CHECK(smhasher_verification(murmur3_32) == 0xb0f57ee3);
  CHECK(smhasher_verification(murmur3_128) == 0x6384ba69);
}

TEST_CASE("the other functions give their published vectors") {
  CHECK(xxh3_64("") == 0x2d06800538d394c2);
  CHECK(xxh64("") == 0xef46db3751d8e999);
  CHECK(fnv1a_64("a") == 0xaf63dc4c8601ec8c);
  CHECK(fnv1a_64("foobar") == 0x85944171f73967e8);
  CHECK(fnv1_64("foobar") == 0x340d8765a4dda9c2);
  CHECK(md5("abc") == Hash128{0x900150983cd24fb0, 0xd6963f7d28e17f72});
  SplitMix64 random(1234567);
  CHECK(random.next() == 6457827717110365317U);
  CHECK(random.next() == 3203168211198807973U);
}

TEST_CASE("Hadoop's MurmurHash gives Hadoop's values") {
  std::ifstream vectors(BLOOMTOOL_SOURCE_DIR "/tests/vectors/hadoop_murmur2.tsv");
  std::string line;
  std::getline(vectors, line);
  int checked = 0;
  for (; std::getline(vectors, line); ++checked) {
    const std::vector<std::string> fields = split(line, '\t');
    std::string key;
    for (std::size_t i = 0; i < fields[0].size(); i += 2)
      key += static_cast<char>(std::stoi(fields[0].substr(i, 2), nullptr, 16));
    const auto seed = static_cast<std::uint32_t>(std::stoi(fields[1]));
    CHECK(static_cast<std::int32_t>(murmur2_hadoop(key, seed)) == std::stoi(fields[2]));
  }
  CHECK(checked == 320);
}

TEST_CASE("the integer families follow their formulas without overflow") {
  constexpr std::uint64_t kBits = 1'000'003;
  const std::uint64_t x = kMersenne61 - 2;
  SplitMix64 random(5);
  const std::uint64_t base = 1 + random.below(kMersenne61 - 1);
  for (std::size_t probe = 0; probe < 3; ++probe) {
    const std::uint64_t a = 1 + random.below(kMersenne61 - 1);
    const std::uint64_t b = random.below(kMersenne61);
    CHECK(positions_of("universal", std::to_string(x), kBits)[probe] ==
          affine_modulo(a, x, b, kMersenne61) % kBits);
    CHECK(positions_of("universal", "z", kBits)[probe] ==
          affine_modulo(a, base + 'z', b, kMersenne61) % kBits);
    CHECK(positions_of("prng", "42", kBits)[probe] == SplitMix64(a + 42).below(kBits));
  }
  CHECK(make_scheme({"universal", 0, false, {}})->usable_bits(1'000'000) == kBits);
}
