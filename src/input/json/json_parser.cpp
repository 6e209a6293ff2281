// nlohmann's library parses an object's skeleton, which is the object with a digit in place of each value.
// The values stay where they are, so numbers are read as written, a long string is not copied, Python's NaN
// passes, and all objects with one skeleton are parsed once.

#include "input/json/json_parser.h"

#include <algorithm>
#include <bit>
#include <nlohmann/json.hpp>

#include "base/bits.h"
#include "base/text.h"

namespace bloomtool {
namespace {

constexpr std::size_t kMaxJsonDepth = 256;

constexpr std::uint64_t kOnes = 0x0101010101010101;
constexpr std::uint64_t kHighBits = 0x80 * kOnes;

// The high bit of the first such byte is right, though those after it may be set wrongly.
constexpr std::uint64_t bytes_below(std::uint64_t word, std::uint8_t bound) {
  return (word - bound * kOnes) & ~word & kHighBits;
}
constexpr std::uint64_t bytes_equal(std::uint64_t word, std::uint8_t byte) {
  return bytes_below(word ^ (byte * kOnes), 1);
}

// These read eight bytes at a time. The line break that ends the text stops them.
inline const char* end_of_digits(const char* at) {
  for (;; at += 8) {
    const std::uint64_t values = load<std::uint64_t>(at) ^ ('0' * kOnes);
    const std::uint64_t others = ((values + 0x76 * kOnes) | values) & kHighBits;
    if (others != 0) return at + std::countr_zero(others) / 8;
  }
}

inline const char* end_of_plain_ascii(const char* at) {
  for (;; at += 8) {
    const auto word = load<std::uint64_t>(at);
    const std::uint64_t others =
        bytes_equal(word, '"') | bytes_equal(word, '\\') | bytes_below(word, ' ') | (word & kHighBits);
    if (others != 0) return at + std::countr_zero(others) / 8;
  }
}

// From any place in a string to its closing quote. Null if the string is malformed.
const char* end_of_string(const char* at, bool may_have_escapes) {
  for (; *at != '"'; at = end_of_plain_ascii(at)) {
    std::size_t length = 0;
    if ((*at & 0x80) != 0) {
      length = first_character({at, 4}).length;
    } else if (*at == '\\' && may_have_escapes && at[1] == 'u') {
      length = to_unsigned({at + 2, 4}, 16) ? 6 : 0;
    } else if (*at == '\\' && may_have_escapes) {
      length = std::string_view("\"\\/bfnrt").find(at[1]) == std::string_view::npos ? 0 : 2;
    }
    if (length == 0) return nullptr;
    at += length;
  }
  return at;
}

// Inlined, so that `value` stays in registers.
[[gnu::always_inline]] inline const char* take_word(const char* at, std::string_view& value) {
  for (const std::string_view word : {"null", "true", "false", "NaN", "Infinity", "-Infinity"}) {
    if (std::string_view(at, word.size()) != word) continue;
    value = word == "null" ? std::string_view() : word;
    return at + word.size();
  }
  return nullptr;
}

// Reads a string, a number or a word. Returns what follows it, or null if it is malformed.
[[gnu::always_inline]] inline const char* take_value(const char* at, bool may_have_escapes,
                                                     std::string_view& value) {
  if (*at == '"') {
    const char* end = end_of_plain_ascii(at + 1);
    if (*end != '"' && (end = end_of_string(end, may_have_escapes)) == nullptr) return nullptr;
    value = {at + 1, end};
    return end + 1;
  }
  const char* const digits = at + (*at == '-' ? 1 : 0);
  const char* end = end_of_digits(digits);
  if (end == digits) return take_word(at, value);
  if (*digits == '0' && end - digits > 1) return nullptr;
  if (*end == '.' && is_digit(end[1])) end = end_of_digits(end + 2);
  if (ascii_lower(*end) == 'e') {
    end += end[1] == '+' || end[1] == '-' ? 2 : 1;
    if (!is_digit(*end)) return nullptr;
    end = end_of_digits(end);
  }
  value = {at, end};
  return end;
}

// Passes each bracket, comma, colon and name to `on_syntax`, and each other token to `on_value`. False if a
// token is malformed.
bool for_each_token(std::string_view object, const auto& on_syntax, const auto& on_value) {
  const char* const end = object.data() + object.size();
  for (const char *at = object.data(), *next = nullptr; at < end; at = next) {
    next = at + 1;
    if (*at == ',' || *at == ':' || (*at | 0x20) == '{' || (*at | 0x20) == '}') {
      on_syntax(std::string_view(at, 1));
    } else if (std::string_view value; !is_blank(*at)) {
      if ((next = take_value(at, true, value)) == nullptr) return false;
      const char* after = next;
      while (after < end && is_blank(*after)) ++after;
      *after == ':' ? on_syntax(std::string_view(at, next)) : on_value(std::string_view(at, next));
    }
  }
  return true;
}

}  // namespace

// A handler for nlohmann's sax_parse().
class JsonParser::ShapeFinder {
 public:
  explicit ShapeFinder(const JsonParser& parser)
      : paths_(parser.paths_), depths_(paths_.size(), SIZE_MAX), lists_(parser.listing_ != nullptr) {
    shape.places.resize(paths_.size());
  }
  bool is_too_deep() const { return prefixes_.size() + arrays_ > kMaxJsonDepth; }

  bool start_object(std::size_t /*size*/) {
    if (!prefixes_.empty()) pick(true);
    prefixes_.push_back(prefixes_.empty() ? 0 : (path_ += '.').size());
    return !is_too_deep();
  }
  bool end_object() {
    path_.resize(std::max<std::size_t>(prefixes_.back(), 1) - 1);
    prefixes_.pop_back();
    return true;
  }
  bool start_array(std::size_t /*size*/) {
    pick(true);
    ++arrays_;
    return !is_too_deep();
  }
  bool end_array() { return arrays_-- > 0; }
  bool key(const std::string& name) {
    if (arrays_ == 0) path_.replace(prefixes_.back(), std::string::npos, name);
    if (arrays_ == 0 && lists_ && path_.size() < 1000) listed.push_back(path_);
    return true;
  }
  bool number_unsigned(std::uint64_t /*digit*/) {
    pick(false);
    place_ += arrays_ == 0 ? 1 : 0;
    return true;
  }
  // A valid skeleton has none of these.
  static bool null() { return false; }
  static bool boolean(auto&&... /*any*/) { return false; }
  static bool number_integer(auto&&... /*any*/) { return false; }
  static bool number_float(auto&&... /*any*/) { return false; }
  static bool string(auto&&... /*any*/) { return false; }
  static bool binary(auto&&... /*any*/) { return false; }
  static bool parse_error(auto&&... /*any*/) { return false; }

  Shape shape;
  std::vector<std::string> listed;

 private:
  void pick(bool is_nested) {
    for (std::size_t i = 0; i < paths_.size() && arrays_ == 0; ++i) {
      if (paths_[i] != path_ || depths_[i] < prefixes_.size()) continue;
      const std::uint64_t bit = std::uint64_t{1} << i;
      depths_[i] = prefixes_.size();
      shape.places[i] = place_;
      shape.found |= bit;
      shape.nested = is_nested ? shape.nested | bit : shape.nested & ~bit;
    }
  }

  const std::vector<std::string>& paths_;
  std::vector<std::size_t> depths_;  // at which each path was found
  bool lists_;
  std::string path_;
  std::vector<std::size_t> prefixes_;  // for each open object, where its members' names start in path_
  std::size_t arrays_ = 0;             // that are open
  std::size_t place_ = 0;
};

bool JsonParser::make_skeleton(std::string_view object) {
  starts_.clear();
  skeleton_.clear();
  // Growing would copy it, and pages that are reserved but never written cost nothing.
  skeleton_.reserve(object.size() + object.size() / 2);
  std::ptrdiff_t arrays = 0;
  const auto on_syntax = [&](std::string_view token) {
    arrays += (token[0] == '[' ? 1 : 0) - (token[0] == ']' ? 1 : 0);
    if (token.size() == 1) return skeleton_.push_back(token[0]);
    // The library refuses half of a surrogate pair, which no path can name.
    const bool is_half =
        token[0] == '"' && token.find('\\') != std::string_view::npos && !nlohmann::json::accept(token);
    skeleton_ += is_half ? R"("\ufffd")" : token;
  };
  return for_each_token(object, on_syntax, [&](std::string_view token) {
    if (arrays == 0) starts_.push_back(static_cast<std::uint32_t>(token.data() - object.data()));
    // Lists of any length have one skeleton.
    if (arrays > 0 && skeleton_.ends_with("[0 ,")) return skeleton_.pop_back();
    (skeleton_ += '0') += ' ';
  });
}

std::string JsonParser::parse(std::string_view object) {
  constexpr std::size_t kMaxCachedBytes = 512 * kKiB;
  if (!object.starts_with('{')) return text("{} is not a JSON object", excerpt(object));
  if (!make_skeleton(object)) return text("{} is not valid JSON", excerpt(object));
  if (const auto known = shapes_.find(skeleton_); known != shapes_.end()) {
    shape_ = known->second;
  } else {
    ShapeFinder finder(*this);
    if (!nlohmann::json::sax_parse(skeleton_, &finder)) {
      return finder.is_too_deep() ? text("the JSON is nested deeper than the limit of {}", kMaxJsonDepth)
                                  : text("{} is not valid JSON", excerpt(object));
    }
    for (const std::string& path : finder.listed) {
      if (listing_->size() < 1000 && std::ranges::count(*listing_, path) == 0) listing_->push_back(path);
    }
    shape_ = finder.shape;
    if ((cached_bytes_ += skeleton_.size()) <= kMaxCachedBytes) {
      shapes_.emplace(skeleton_, shape_);
    } else {
      shapes_.clear();
      cached_bytes_ = 0;
    }
  }
  if (object.size() > kMiB) std::string().swap(skeleton_);
  for (std::size_t i = 0; i < paths_.size(); ++i) {
    values_[i] = {};
    if ((((shape_.found & ~shape_.nested) >> i) & 1) == 0) continue;
    const char* const start = object.data() + starts_[shape_.places[i]];
    if (take_value(start, false, values_[i]) != nullptr) continue;
    nlohmann::json string = nlohmann::json::parse(start, take_value(start, true, values_[i]), nullptr, false);
    if (!string.is_string())
      return text("{} holds half of a surrogate pair, which is no text", excerpt(paths_[i]));
    values_[i] = unescaped_[i] = std::move(string.get_ref<std::string&>());
  }
  return {};
}

void JsonParser::learn(std::string_view line, std::string_view object) {
  constexpr std::size_t kMaxPatterns = 4;
  // Where no pattern lasts, ever fewer lines are learnt from.
  if (++offered_lines_ < next_to_learn_ || line.size() > 16 * kKiB) return;
  next_to_learn_ = offered_lines_ + std::min<std::uint64_t>(1 + offered_lines_ / 2, 256);
  if (patterns_.size() == kMaxPatterns) patterns_.pop_back();
  std::vector<Word>& words = patterns_.emplace_back();
  const char* at = line.data();
  const auto add_words_up_to = [&](const char* end) {
    for (; at < end; at += words.back().size) {
      const auto size = static_cast<std::uint32_t>(std::min<std::ptrdiff_t>(end - at, 8));
      const std::uint64_t mask = ~std::uint64_t{0} >> (64 - 8 * size);
      words.push_back({load<std::uint64_t>(at) & mask, mask, size});
    }
  };
  const auto on_value = [&](std::string_view token) {
    add_words_up_to(token.data());
    at += token.size();
    words.back().is_before_value = true;
    for (std::uint64_t left = shape_.found & ~shape_.nested; left != 0; left &= left - 1) {
      if (object.data() + starts_[shape_.places[std::countr_zero(left)]] == token.data())
        words.back().paths |= left & -left;
    }
  };
  for_each_token(
      object, [](std::string_view) {}, on_value);
  add_words_up_to(line.data() + line.size());
}

std::size_t JsonParser::match(std::string_view text) {
  std::string_view* const values = values_.data();
  for (std::vector<Word>& pattern : patterns_) {
    for (std::string_view& value : values_) value = {};
    const char* at = text.data();
    auto word = pattern.cbegin();
    for (; word != pattern.cend() && (load<std::uint64_t>(at) & word->mask) == word->bytes; ++word) {
      at += word->size;
      std::string_view value;
      if (word->is_before_value && (at = take_value(at, word->paths == 0, value)) == nullptr) break;
      for (std::uint64_t left = word->paths; left != 0; left &= left - 1)
        values[std::countr_zero(left)] = value;
    }
    if (word != pattern.cend()) continue;
    // The pattern that fitted last is tried first.
    if (&pattern != patterns_.data()) pattern.swap(patterns_.front());
    return static_cast<std::size_t>(at - text.data());
  }
  return 0;
}

}  // namespace bloomtool
