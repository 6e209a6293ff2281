#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>

#include "base/bits.h"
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

// In NFKC, with its case folded. It is only for comparing, since another utf8proc may give another.
std::string loose_form(const std::string& name);

// Sets the rules to that form. NFC and NFKC are for the characters that the linked utf8proc knows.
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

// A quick test that passes nearly every key, and no ASCII key that has blanks around it, is in ="...", ends
// in a fraction of zeros or has an exponent. REQUIRES: the key has at least 3 bytes.
inline bool has_plain_ends(std::string_view key) {
  const char* const end = key.data() + key.size();
  // As little-endian numbers, ".0", "/0" and "00" are neighbours.
  const bool may_end_in_zeros = load<std::uint16_t>(end - 2) - unsigned{'.' | '0' << 8} <= 2;
  return static_cast<std::uint8_t>(key[0]) > ' ' && static_cast<std::uint8_t>(end[-1]) > '"' &&
         !may_end_in_zeros && end[-3] != '+';
}

// Whether every byte is from 1 to 127.
inline bool is_plain_ascii(std::string_view key) {
  constexpr std::uint64_t kLowBits = 0x0101010101010101;
  const auto marked = [](std::uint64_t word) { return word | (word - kLowBits); };
  const char* const end = key.data() + key.size();
  std::uint64_t marks = 0;
  if (key.size() > 8) {
    marks = marked(load<std::uint64_t>(key.data())) | marked(load<std::uint64_t>(end - 8));
    for (std::size_t at = 8; at + 8 < key.size(); at += 8) marks |= marked(load<std::uint64_t>(&key[at]));
  } else if (key.size() >= 4) {
    marks = marked(std::uint64_t{load<std::uint32_t>(key.data())} << 32 | load<std::uint32_t>(end - 4));
  } else {
    for (const char c : key) marks |= static_cast<std::uint8_t>(c | (c - 1));
  }
  return (marks & 0x80 * kLowBits) == 0;
}

// A quick test that every key in quotes passes.
inline bool may_be_quoted(std::string_view key) {
  return !key.empty() && static_cast<std::uint8_t>(key[0]) <= '"';
}

struct Objection {
  Message cause;
  Message advice{};
};

// The ways out for a key that is not text.
Message advice_for_bytes();

// Turns a key as written into the bytes that are hashed; but a host is only checked, and left to HostKeys.
// Threads may share one.
class KeyNormaliser {
 public:
  explicit KeyNormaliser(const KeyRules& rules) : rules_(rules), folder_(rules.fold_table) {}

  // Whether apply() returns a key of such text as it is, if it has plain ends and no zero byte.
  bool leaves_alone(bool has_upper_case, bool has_non_ascii) const {
    if (key_type() == KeyType::host) return rules_.are_questions;
    if (key_type() == KeyType::int64 || rules_.parts > 1 || (has_form() && has_non_ascii)) return false;
    return rules_.folding == CaseFolding::none ||
           !(has_upper_case || (rules_.folding == CaseFolding::unicode && has_non_ascii));
  }
  // Whether the rules take this key just as it is. REQUIRES: leaves_alone(true, false).
  bool keeps(std::string_view key) const {
    if (!has_form()) return !rules_.trim || key.empty() || !may_have_blank_end(key);
    return is_plain_ascii(key) && ((key.size() > 2 && has_plain_ends(key)) || keeps_ends(key));
  }
  // The whole test of an ASCII key's ends, for one that has failed the quick one.
  bool keeps_ends(std::string_view key) const;
  const KeyRules& rules() const { return rules_; }
  KeyType key_type() const { return rules_.key_type; }
  std::size_t parts() const { return rules_.parts; }
  bool is_standard() const { return rules_.normal_form == NormalForm::standard; }
  // A key of several parts stays as it is, since apply() trims each.
  std::string_view trim(std::string_view key) const { return parts() > 1 ? key : trim_part(key); }
  // The steps that only shorten a key.
  std::string_view trim_part(std::string_view part) const;
  // The scratch bytes that apply() may need for a key.
  std::size_t scratch_bytes_for(std::size_t key_bytes) const { return max_growth() * key_bytes + 8; }
  // Takes a trimmed key. A changed one is written at `scratch`, which moves past it. Returns nothing for a
  // key that is not of its type, or has the wrong number of parts.
  std::optional<std::string_view> apply(std::string_view key, char*& scratch) const;
  // The same, throwing in that case.
  std::string_view apply_or_fail(std::string_view key, char*& scratch) const;
  // For a key of several parts that are already apart, trimmed, and without objection.
  std::string_view apply_to_parts(std::span<const std::string_view> parts, char*& scratch) const;
  // Why apply() does not take a trimmed key, if it does not; and the same for one part of a key.
  std::optional<Objection> objection_to(std::string_view key) const;
  std::optional<Objection> objection_to_part(std::string_view part) const;
  bool accepts(std::string_view key) const { return !objection_to(trim(key)); }
  // Whether it was the key's case that apply() changed.
  bool has_folded(std::string_view before, std::string_view after) const {
    return rules_.folding != CaseFolding::none && key_type() == KeyType::text && before != after;
  }
  // Both steps for one key.
  std::string normalised(std::string_view key) const;
  bool has_two_spellings() const {
    return rules_.folding == CaseFolding::unicode && rules_.final_sigma != FinalSigma::never;
  }
  // The key that a lookup tries as well, ready to hash: with a plain sigma for a final one, or without the
  // quotes that a TSV's field would have lost.
  std::optional<std::string> other_spelling(std::string_view written, bool tries_unquoted) const;

 private:
  bool has_form() const { return rules_.normal_form != NormalForm::none; }
  // NFC alone grows a key no more than folding alone does.
  std::size_t max_growth() const {
    const bool is_mild = !has_form() || (is_standard() && rules_.folding != CaseFolding::unicode);
    return is_mild ? CaseFolder::kMaxGrowth : kMaxFormGrowth;
  }
  std::string_view apply_to_text(std::string_view key, char*& scratch) const;
  std::string_view fold(std::string_view key, char*& scratch) const;
  std::string_view apply_to_written_parts(std::string_view key, char*& scratch) const;

  KeyRules rules_;
  CaseFolder folder_;
};

// The digest of one key as it was written. It allocates only for a long key that the rules change.
class KeyDigest {
 public:
  // Throws for a key that the rules do not accept.
  KeyDigest(std::string_view key, const KeyNormaliser& normaliser, const HashScheme& hash) {
    std::array<char, 512> short_buffer;
    std::string long_buffer;
    if (!normaliser.leaves_alone(true, false) || !normaliser.keeps(key)) {
      if (normaliser.scratch_bytes_for(key.size()) > short_buffer.size())
        long_buffer.resize(normaliser.scratch_bytes_for(key.size()));
      char* buffer = long_buffer.empty() ? short_buffer.data() : long_buffer.data();
      key = normaliser.apply_or_fail(normaliser.trim(key), buffer);
    }
    hash.digest({&key, 1}, words_.data());
  }

  const std::uint64_t* words() const { return words_.data(); }

 private:
  std::array<std::uint64_t, kWidestDigest> words_;
};

}  // namespace bloomtool
