#include "engine/lookup/answer_printer.h"

#include <cstring>

#include "base/text.h"

namespace bloomtool {
namespace {

void append_value(std::string& out, std::string_view value, AnswerStyle style, bool is_group) {
  if (style == AnswerStyle::tabs) return append_escaped(out, value, is_group);
  if (style == AnswerStyle::json) return append_json_string(out, value);
  std::string escaped;
  append_escaped(escaped, value, is_group);
  out += printable(escaped);
}

// Whether every byte is printed as it is between tabs. With no early exit, the loop is vectorised.
bool needs_no_escapes(std::string_view bytes) {
  std::uint8_t odd = 0;
  for (const char byte : bytes)
    odd |= static_cast<std::uint8_t>((static_cast<std::uint8_t>(byte) < ' ') | (byte == '\\'));
  return odd == 0;
}

}  // namespace

void HeldKeys::append(std::span<const std::string_view> keys) {
  std::size_t used = ends_.back();
  std::size_t more = 0;
  for (const std::string_view key : keys) more += key.size();
  text_.resize(used + more + kSlack);
  ends_.resize(ends_.size() + keys.size());
  char* const text = text_.data();
  std::uint32_t* end = ends_.data() + ends_.size() - keys.size();
  for (const std::string_view key : keys) {
    copy_short(key, text + used);
    *end++ = static_cast<std::uint32_t>(used += key.size());
  }
}

void HeldKeys::clear() {
  if (text_.capacity() > 4 * kMiB) text_ = RawVector<char>();
  ends_.resize(1);
}

AnswerPrinter::AnswerPrinter(const FilterBits& filter, AnswerStyle style) : filter_(filter), style_(style) {
  std::string name;
  for (const Group& group : filter_.groups) {
    ShortName& known = short_names_.emplace_back();
    if (group.name.size() >= known.bytes.size()) continue;
    name.clear();
    append_value(name, group.name, style_, true);
    name += ',';
    if (name.size() <= known.bytes.size())
      known.size = static_cast<std::uint8_t>(name.copy(known.bytes.data(), name.size()));
  }
}

void AnswerPrinter::start(const HeldKeys& keys, std::size_t first, std::size_t count,
                          std::span<const Hit> hits) {
  first_ = next_ = first;
  end_ = first + count;
  are_keys_plain_ = style_ == AnswerStyle::tabs &&
                    needs_no_escapes({keys[first].data(), keys[end_ - 1].data() + keys[end_ - 1].size()});
  first_hit_.assign(count, kNoHit);
  links_.resize(hits.size());
  for (auto at = static_cast<std::uint32_t>(hits.size()); at-- > 0;)
    links_[at] = {std::exchange(first_hit_[hits[at].digest], at), hits[at].group};
}

void AnswerPrinter::print(const HeldKeys& keys, std::size_t enough, std::string& out) {
  while (has_more() && out.size() <= enough) {
    const std::size_t before = next_;
    if (are_keys_plain_) print_plain_lines(keys, out);
    if (next_ == before) print_line(keys[next_], out);
  }
}

// The hot loop, which copies whole vectors into a buffer. It stops when that is full, or at a long name.
void AnswerPrinter::print_plain_lines(const HeldKeys& keys, std::string& out) {
  constexpr std::size_t kStep = HeldKeys::kSlack;
  static constexpr std::array<std::array<char, 8>, 2> kVerdicts{{{"\tno\t,"}, {"\tmaybe\t"}}};
  std::array<char, 16 * kKiB> buffer;
  char* const limit = buffer.data() + buffer.size() - 2 * kStep;
  char* done = buffer.data();
  const Link* const links = links_.data();
  const std::uint32_t* const first_hit = first_hit_.data();
  const ShortName* const names = short_names_.data();
  const std::size_t first = first_;
  std::size_t next = next_;
  for (const std::size_t end = end_; next < end; ++next) {
    const std::string_view key = keys[next];
    if (std::ssize(key) >= limit - done) break;
    for (std::size_t copied = 0; copied < key.size(); copied += kStep)
      std::memcpy(done + copied, key.data() + copied, kStep);
    std::uint32_t hit = first_hit[next - first];
    const bool is_held = hit != kNoHit;
    char* at = done + key.size();
    std::memcpy(at, kVerdicts[static_cast<std::size_t>(is_held)].data(), 8);
    at += is_held ? 7 : 5;
    for (; hit != kNoHit && at < limit; hit = links[hit].next) {
      const ShortName& name = names[links[hit].group];
      if (name.size == 0) break;
      std::memcpy(at, &name, sizeof name);
      at += name.size;
    }
    if (hit != kNoHit) break;
    at[-1] = '\n';  // in the place of the last comma
    done = at;
  }
  next_ = next;
  out.append(buffer.data(), done);
}

void AnswerPrinter::print_line(std::string_view key, std::string& out) {
  std::uint32_t hit = first_hit_[next_++ - first_];
  const bool is_json = style_ == AnswerStyle::json;
  if (is_json) out += "{\"key\":";
  append_value(out, key, style_, false);
  out += is_json ? ",\"groups\":[" : hit == kNoHit ? "\tno\t" : "\tmaybe\t";
  while (hit != kNoHit) {
    append_value(out, filter_.groups[links_[hit].group].name, style_, true);
    hit = links_[hit].next;
    if (hit != kNoHit) out += ',';
  }
  out += is_json ? "]}\n" : "\n";
}

}  // namespace bloomtool
