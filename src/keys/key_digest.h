#pragma once

#include <array>
#include <string>

#include "hash/scheme.h"
#include "keys/key_normaliser.h"

namespace bloomtool {

// The digest of one key as it was written. It allocates only for a long key that the rules change.
class KeyDigest {
 public:
  // Throws for a key that the rules do not accept.
  KeyDigest(std::string_view key, const KeyNormaliser& normaliser, const HashScheme& hash,
            Spelling spelling = Spelling::current) {
    std::array<char, 512> short_room;
    std::string long_room;
    if (normaliser.scratch_bytes_for(key.size()) > short_room.size() && !normaliser.leaves_alone(true, true))
      long_room.resize(normaliser.scratch_bytes_for(key.size()));
    char* room = long_room.empty() ? short_room.data() : long_room.data();
    key = normaliser.apply_or_fail(normaliser.trim(key), room, spelling);
    hash.digest({&key, 1}, words_.data());
  }

  const std::uint64_t* words() const { return words_.data(); }

 private:
  std::array<std::uint64_t, kWidestDigest> words_;
};

}  // namespace bloomtool
