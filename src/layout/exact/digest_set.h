#pragma once

// A set of 128-bit digests in a group's data, in rising order. It has two forms. A file holds it *packed*:
// with no gaps, and without the first bytes of each digest, which a directory implies. The first change
// *opens* it into a hash table, in which each digest is at its home or at the nearest free slot below.

#include <cstdint>
#include <functional>
#include <vector>

#include "filter/filter_bits.h"
#include "layout/layout.h"

namespace bloomtool {

// Lookups are safe whatever the data holds. REQUIRES: it is valid, or open.
class DigestSet {
 public:
  // An open set takes at most this much a key.
  static constexpr std::uint64_t kMaxKeyBytes = 32;

  explicit DigestSet(const Group& group) : group_(group) {}

  // Whether a file's group is a packed set.
  static bool is_valid(const Group& group);
  static std::uint64_t packed_bytes(std::uint64_t keys);

  std::uint64_t size() const { return group_.parameters[kSize]; }
  // As Layout's.
  std::size_t find(Digests digests, std::uint32_t* hits) const;
  void list_probed_bytes(const std::uint64_t* digest, ByteRanges& ranges) const;
  // Gives all the digests, in order, a batch at a time. Throws if a file has them out of order.
  void for_each(const std::function<void(Digests digests)>& visit) const;

 protected:
  // The second is the reach of a packed set: how far a bucket's end may lie from where an even spread would
  // put it. In an open set it is the number of slots below the first home. Only an open set has the third.
  enum Parameter : std::uint8_t { kSize, kReach, kHomes };

  bool is_open() const { return group_.parameters.size() > kHomes; }

 private:
  const Group& group_;
};

// Any change may move the group's data.
class DigestSetEditor : public DigestSet {
 public:
  explicit DigestSetEditor(Group& group) : DigestSet(group), edited_(group) {}

  // Leaves it packed, and lets go of its memory.
  void clear();
  // Opens it, with room for that many more. Digests that come in order of their first bits need this, since
  // they would crowd one end of a table that grows as they come.
  void reserve(std::uint64_t more);
  // Makes it an empty set with room for that many. REQUIRES: its data is open_bytes(keys) of zeros.
  void open_over_zeros(std::uint64_t keys);
  static std::uint64_t open_bytes(std::uint64_t keys);

  // Unless `is_new` is null, it gets 1 for each digest that the set did not hold just before.
  void insert(Digests digests, std::uint8_t* is_new = nullptr);
  // Says whether the digest was there.
  bool remove(const std::uint64_t* digest);
  // Takes out the digests that the other lacks.
  void intersect(const DigestSet& other);
  // Brings it into the form that is saved, which depends on its digests alone.
  void pack();

 private:
  void spread(std::uint64_t homes, std::uint64_t margin);
  void note_form(std::vector<std::uint64_t> parameters);

  Group& edited_;
};

}  // namespace bloomtool
