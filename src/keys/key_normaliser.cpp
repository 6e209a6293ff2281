#include "keys/key_normaliser.h"

#include <algorithm>

#include "base/bits.h"
#include "base/error.h"
#include "base/utf8.h"

namespace bloomtool {

KeyNormaliser::KeyNormaliser(const KeyRules& rules)
    : trim_(rules.trim),
      folding_(rules.folding),
      final_sigma_(rules.folding == CaseFolding::unicode ? rules.final_sigma : FinalSigma::never),
      type_(rules.key_type),
      folder_(rules.fold_table) {}

std::string_view KeyNormaliser::trim(std::string_view key) const { return trim_ ? trimmed(key) : key; }

std::optional<std::string_view> KeyNormaliser::apply(std::string_view key, char*& scratch,
                                                     Spelling spelling) const {
  char* const start = scratch;
  if (type_ == KeyType::int64) {
    const std::optional<std::int64_t> number = to_signed(trimmed(key));
    if (!number) return std::nullopt;
    store(scratch, *number);
    scratch += sizeof *number;
  } else if (folding_ == CaseFolding::unicode) {
    scratch = folder_.fold(key, scratch, spelling == Spelling::current ? final_sigma_ : FinalSigma::never);
  } else if (folding_ == CaseFolding::ascii) {
    scratch = std::transform(key.begin(), key.end(), scratch, [](char c) { return ascii_lower(c); });
  } else {
    return key;
  }
  return std::string_view(start, static_cast<std::size_t>(scratch - start));
}

std::string_view KeyNormaliser::apply_or_fail(std::string_view key, char*& scratch, Spelling spelling) const {
  const std::optional<std::string_view> result = apply(key, scratch, spelling);
  if (!result)
    fail(Fault::input,
         {"the key {} is not a 64-bit integer, as {} needs", excerpt(key), setting::kKeyType("int64")});
  return *result;
}

std::string KeyNormaliser::normalised(std::string_view key, Spelling spelling) const {
  std::string room(room_for(key.size()), '\0');
  char* scratch = room.data();
  return std::string(apply_or_fail(trim(key), scratch, spelling));
}

}  // namespace bloomtool
