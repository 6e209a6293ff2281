#include "keys/key_normaliser.h"

#include <algorithm>
#include <iterator>
#include <memory>
#include <vector>

#include "base/bits.h"
#include "base/text.h"

namespace bloomtool {
namespace {

// Writes a tab as \t and a backslash as \\, and returns the end.
template <typename Out>
Out copy_escaped(std::string_view part, Out out) {
  for (const char c : part) {
    if (c == '\t' || c == '\\') *out++ = '\\';
    *out++ = c == '\t' ? 't' : c;
  }
  return out;
}

// Takes the first part off the front of an escaped key.
std::string take_escaped_part(std::string_view& key) {
  std::string part;
  std::size_t at = 0;
  for (; at < key.size() && key[at] != '\t'; ++at) {
    const bool is_escape = key[at] == '\\' && at + 1 < key.size() && key[at + 1] != '\t';
    at += static_cast<std::size_t>(is_escape);
    part += is_escape && key[at] == 't' ? '\t' : key[at];
  }
  key.remove_prefix(std::min(at + 1, key.size()));
  return part;
}

std::size_t count_parts(std::string_view key) {
  return static_cast<std::size_t>(std::count(key.begin(), key.end(), '\t')) +
         (key.starts_with(kEscapedParts) ? 0 : 1);
}

}  // namespace

std::string written_key(std::span<const std::string> parts) {
  std::string key(kEscapedParts);
  for (const std::string& part : parts) *copy_escaped(part, std::back_inserter(key)) = '\t';
  key.pop_back();
  return key;
}

std::optional<std::string_view> KeyNormaliser::apply(std::string_view key, char*& scratch,
                                                     Spelling spelling) const {
  if (rules_.parts > 1)
    return accepts(key) ? std::optional(apply_to_written_parts(key, scratch, spelling)) : std::nullopt;
  if (key_type() == KeyType::text) return apply_to_text(key, scratch, spelling);
  const std::optional<std::int64_t> number = to_signed(trimmed(key));
  if (!number) return std::nullopt;
  store(scratch, *number);
  return std::string_view(std::exchange(scratch, scratch + sizeof *number), sizeof *number);
}

std::string_view KeyNormaliser::fold(std::string_view key, char*& scratch, Spelling spelling) const {
  if (rules_.folding == CaseFolding::none) return key;
  char* const start = scratch;
  scratch =
      rules_.folding == CaseFolding::unicode
          ? folder_.fold(key, scratch, spelling == Spelling::current ? rules_.final_sigma : FinalSigma::never)
          : std::transform(key.begin(), key.end(), scratch, [](char c) { return ascii_lower(c); });
  return {start, scratch};
}

// The form comes before folding, so that equivalent keys fold alike; and after it, since folding can undo it.
std::string_view KeyNormaliser::apply_to_text(std::string_view key, char*& scratch, Spelling spelling) const {
  if (!has_form() || is_ascii(key)) return fold(key, scratch, spelling);
  std::string before;
  std::unique_ptr<char[]> folded;
  std::string after;
  std::string_view result = in_normal_form(key, rules_, before);
  if (rules_.folding != CaseFolding::none) {
    // Most of this buffer stays untouched, and so costs nothing.
    folded = std::make_unique_for_overwrite<char[]>(CaseFolder::kMaxGrowth * result.size());
    char* end = folded.get();
    result = in_normal_form(fold(result, end, spelling), rules_, after);
  }
  if (result.data() == key.data()) return key;
  // NFKC makes blanks of other spaces.
  if (!trim_part(result).empty()) result = trim_part(result);
  if (result.size() > kMaxFormGrowth * key.size())
    fail(Fault::bad_filter, "the filter's case-folding table is damaged");
  char* const start = std::exchange(scratch, scratch + result.size());
  return {start, result.copy(start, result.size())};
}

std::string_view KeyNormaliser::apply_to_parts(std::span<const std::string_view> parts, char*& scratch,
                                               Spelling spelling) const {
  char* const start = scratch;
  for (const std::string_view& part : parts) {
    if (&part != parts.data()) *scratch++ = '\t';
    char* end = scratch;
    const std::string_view plain = apply_to_text(part, end, spelling);
    if (end == scratch) {
      scratch = copy_escaped(plain, scratch);
    } else if (std::any_of(plain.begin(), plain.end(), [](char c) { return c == '\t' || c == '\\'; })) {
      scratch = copy_escaped(std::string(plain), scratch);
    } else {
      scratch = end;
    }
  }
  return {start, scratch};
}

std::string_view KeyNormaliser::apply_to_written_parts(std::string_view key, char*& scratch,
                                                       Spelling spelling) const {
  std::array<std::string_view, kMaxKeyParts> parts;
  std::vector<std::string> unescaped(key.starts_with(kEscapedParts) ? rules_.parts : 0);
  if (!unescaped.empty()) key.remove_prefix(kEscapedParts.size());
  for (std::size_t i = 0; i < rules_.parts; ++i) {
    if (unescaped.empty()) {
      parts[i] = key.substr(0, key.find('\t'));
      key.remove_prefix(std::min(parts[i].size() + 1, key.size()));
    } else {
      parts[i] = unescaped[i] = take_escaped_part(key);
    }
    parts[i] = trim_part(parts[i]);
  }
  return apply_to_parts(std::span(parts).first(rules_.parts), scratch, spelling);
}

bool KeyNormaliser::accepts(std::string_view key) const {
  return rules_.parts > 1 ? count_parts(key) == rules_.parts
                          : key_type() == KeyType::text || to_signed(trimmed(key));
}

Message KeyNormaliser::objection_to(std::string_view key) const {
  if (rules_.parts == 1) return text("the key {} is not a 64-bit integer", excerpt(key));
  return text("the key {} has {}, and the filter's keys have {}, with tabs between them",
              excerpt(key.substr(key.starts_with(kEscapedParts) ? kEscapedParts.size() : 0)),
              counted(count_parts(key), "part"), rules_.parts);
}

std::string_view KeyNormaliser::apply_or_fail(std::string_view key, char*& scratch, Spelling spelling) const {
  const std::optional<std::string_view> result = apply(key, scratch, spelling);
  if (result) return *result;
  fail(Fault::input, rules_.parts > 1
                         ? objection_to(key)
                         : Message("{}, as {} needs", objection_to(key), setting::kKeyType("int64")));
}

std::string KeyNormaliser::normalised(std::string_view key, Spelling spelling) const {
  std::string buffer(scratch_bytes_for(key.size()), '\0');
  char* scratch = buffer.data();
  return std::string(apply_or_fail(trim(key), scratch, spelling));
}

}  // namespace bloomtool
