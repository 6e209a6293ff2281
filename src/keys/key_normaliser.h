#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "base/error.h"
#include "hash/scheme.h"
#include "rules/rules.h"

namespace bloomtool {

// Sets the rules to Unicode's full case folding, as the linked utf8proc has it.
void use_unicode_folding(KeyRules& rules);
// Sets them to Unicode's lower case, as Java's toLowerCase or Python's lower gives it.
void use_unicode_lower_case(KeyRules& rules, FinalSigma final_sigma);

inline constexpr std::string_view kCapitalSigma = "Σ";

// Applies a stored table: entries of one character, what it becomes, and a line feed, all in UTF-8.
// ASCII is not listed. Bytes that are not valid UTF-8 pass unchanged.
class CaseFolder {
 public:
  // An entry may grow to this many times its length.
  static constexpr std::size_t kMaxGrowth = 3;

  explicit CaseFolder(std::string_view table);
  // Returns the end of what it wrote.
  char* fold(std::string_view key, char* out, FinalSigma final_sigma) const;

 private:
  std::unordered_map<char32_t, std::string> replacements_;
};

// Sets the rules to that form, for the characters that the linked utf8proc knows.
void use_normal_form(KeyRules& rules, NormalForm form);

// A key may grow to this many times its length, with case folding too. U+FDFA grows 11 times.
inline constexpr std::size_t kMaxFormGrowth = 12;

// Brings a key into the rules' normal form, and returns the key itself or what it wrote to `buffer`. Invalid
// bytes and characters that were not assigned when the filter was built stay as they are. Throws for one that
// was, and that the library lacks.
std::string_view in_normal_form(std::string_view key, const KeyRules& rules, std::string& buffer);

// Keys of several parts. As written, the parts have tabs between them. Since that leaves no way to write a
// part that has a tab, a key may instead start with kEscapedParts and then have each part escaped.

inline constexpr std::string_view kEscapedParts("\0\t", 2);

std::string written_key(std::span<const std::string> parts);

// The JSON formats cannot say whether their writer knew the final sigma, and our first release did not. So a
// lookup tries both spellings.
enum class Spelling : std::uint8_t { current, former };

// Turns a key as written into the bytes that are hashed. Threads may share one.
class KeyNormaliser {
 public:
  explicit KeyNormaliser(const KeyRules& rules) : rules_(rules), folder_(rules.fold_table) {}

  // Whether apply() returns a key of such text as it is, unless it has blanks at an end.
  bool leaves_alone(bool has_upper_case, bool has_non_ascii) const {
    if (key_type() != KeyType::text || rules_.parts > 1 || (has_form() && has_non_ascii)) return false;
    return rules_.folding == CaseFolding::none ||
           !(has_upper_case || (rules_.folding == CaseFolding::unicode && has_non_ascii));
  }
  KeyType key_type() const { return rules_.key_type; }
  std::size_t parts() const { return rules_.parts; }
  bool trims() const { return rules_.trim; }
  // A key of several parts stays as it is, since apply() trims each.
  std::string_view trim(std::string_view key) const { return parts() > 1 ? key : trim_part(key); }
  std::string_view trim_part(std::string_view part) const { return trims() ? trimmed(part) : part; }
  // The scratch bytes that apply() may need for a key.
  std::size_t scratch_bytes_for(std::size_t key_bytes) const {
    return (has_form() ? kMaxFormGrowth : CaseFolder::kMaxGrowth) * key_bytes + 8;
  }
  // Takes a trimmed key. A changed one is written at `scratch`, which moves past it. Returns nothing for a
  // key that should be an integer and is not, or has the wrong number of parts.
  std::optional<std::string_view> apply(std::string_view key, char*& scratch,
                                        Spelling spelling = Spelling::current) const;
  // The same, throwing in that case.
  std::string_view apply_or_fail(std::string_view key, char*& scratch,
                                 Spelling spelling = Spelling::current) const;
  // For a key of several parts that are already apart, and trimmed.
  std::string_view apply_to_parts(std::span<const std::string_view> parts, char*& scratch,
                                  Spelling spelling = Spelling::current) const;
  // Whether apply() takes the key, and if not why.
  bool accepts(std::string_view key) const;
  Message objection_to(std::string_view key) const;
  // Whether it was the key's case that apply() changed.
  bool has_folded(std::string_view before, std::string_view after) const {
    return rules_.folding != CaseFolding::none && key_type() == KeyType::text && before != after;
  }
  // Both steps for one key.
  std::string normalised(std::string_view key, Spelling spelling = Spelling::current) const;
  bool has_two_spellings() const {
    return rules_.folding == CaseFolding::unicode && rules_.final_sigma != FinalSigma::never;
  }
  bool may_have_two_spellings(std::string_view key) const {
    return has_two_spellings() && key.find(kCapitalSigma) != std::string_view::npos;
  }

 private:
  bool has_form() const { return rules_.normal_form != NormalForm::none; }
  std::string_view apply_to_text(std::string_view key, char*& scratch, Spelling spelling) const;
  std::string_view fold(std::string_view key, char*& scratch, Spelling spelling) const;
  std::string_view apply_to_written_parts(std::string_view key, char*& scratch, Spelling spelling) const;

  KeyRules rules_;
  CaseFolder folder_;
};

// The digest of one key as it was written. It allocates only for a long key that the rules change.
class KeyDigest {
 public:
  // Throws for a key that the rules do not accept.
  KeyDigest(std::string_view key, const KeyNormaliser& normaliser, const HashScheme& hash,
            Spelling spelling = Spelling::current) {
    std::array<char, 512> short_buffer;
    std::string long_buffer;
    if (normaliser.scratch_bytes_for(key.size()) > short_buffer.size() &&
        !normaliser.leaves_alone(true, true))
      long_buffer.resize(normaliser.scratch_bytes_for(key.size()));
    char* buffer = long_buffer.empty() ? short_buffer.data() : long_buffer.data();
    key = normaliser.apply_or_fail(normaliser.trim(key), buffer, spelling);
    hash.digest({&key, 1}, words_.data());
  }

  const std::uint64_t* words() const { return words_.data(); }

 private:
  std::array<std::uint64_t, kWidestDigest> words_;
};

}  // namespace bloomtool
