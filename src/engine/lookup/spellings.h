#pragma once

// A filter may hold a key in another spelling than the one that is asked. A TSV's field loses its quotes even
// where they were part of a title. The first release stored a plain sigma for a final one, and kept
// byte-order marks; and both releases of version 1 kept some of a TSV's quotes. Such a key is looked up a
// second time.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lookup/asked_filter.h"
#include "keys/key_normaliser.h"
#include "keys/key_source.h"

namespace bloomtool {

class OtherSpelling {
 public:
  OtherSpelling(const Provenance& provenance, const KeyRules& rules);

  // False if no key can have another spelling. `has_quotes` says whether any key may be quoted.
  bool may_apply(bool has_quotes) const {
    return normaliser_.has_two_spellings() || (tries_unquoted_ && has_quotes);
  }
  // The other spelling of a key as it was written, ready to hash.
  std::optional<std::string> of(std::string_view written) const;
  // Those of a batch, with the keys that reading took quotes or a byte-order mark off.
  std::vector<LiteralKey> all_in(const KeyBatch& batch) const;

 private:
  KeyNormaliser normaliser_;
  bool tries_unquoted_;
  bool tries_literal_;
};

// A hit for each group that may hold one key, which is ready to hash.
std::vector<Hit> find_key(Lookup& lookup, std::string_view key);

// Has the source's scan give a key's other spelling wherever the filter holds only that. The feed must
// outlive the scan.
void try_other_spellings(KeySource& source, const LookupFeed& feed);

}  // namespace bloomtool
