#include "engine/dedup/seen_keys.h"

#include <algorithm>
#include <numeric>

namespace bloomtool {

void HeldRows::append(const KeyBatch& batch, Digests digests, Keeping keeping) {
  const auto first_row = static_cast<std::uint32_t>(rows());
  const std::size_t first_key = records.size();
  const std::span<const std::uint32_t> first_of_line = batch.origin.first_of_line();
  records.append(digests, batch.groups);
  is_new.resize(records.size());
  lines_.resize(records.size());
  selected.resize(first_row + batch.origin.count());
  if (keeping.text) batch.origin.append_each(text, ends_);

  // For now only the lines without a key are selected.
  const std::span<std::uint8_t> own = std::span(selected).subspan(first_row);
  std::ranges::fill(own, 1);
  for (std::size_t row = 0; row < first_of_line.size(); ++row)
    own[row] = static_cast<std::uint8_t>(first_of_line[row] == row);
  line_count_ += first_of_line.empty() ? own.size() : static_cast<std::size_t>(std::ranges::count(own, 1));
  std::uint32_t* line = lines_.data() + first_key;
  for (const std::uint32_t row : batch.rows) {
    const std::uint32_t first = first_of_line.empty() ? row : first_of_line[row];
    own[first] = 0;
    *line++ = first_row + first;
  }
  if (keeping.keys) keep_keys(batch, first_row);
}

// A key that starts its row, as a whole line does, needs no copy.
void HeldRows::keep_keys(const KeyBatch& batch, std::size_t first_row) {
  for (std::size_t i = 0; i < batch.keys.size(); ++i) {
    const std::string_view key = batch.keys[i];
    const std::size_t start = ends_.empty() ? 0 : start_of(first_row + batch.rows[i]);
    const bool is_in_text = std::string_view(text).substr(start).starts_with(key);
    Span& span = spans_.emplace_back();
    span.start = is_in_text ? start : other_keys_.size();
    span.is_in_text = static_cast<std::uint64_t>(is_in_text);
    span.size = key.size();
    if (!is_in_text) other_keys_ += key;
  }
}

std::size_t HeldRows::bytes_in_use() const {
  return with_parts(*this, [](const auto&... parts) { return ((parts.size() * sizeof parts[0]) + ...); });
}

std::size_t HeldRows::memory() const {
  return sizeof *this +
         with_parts(*this, [](const auto&... parts) { return ((parts.capacity() * sizeof parts[0]) + ...); });
}

void HeldRows::select(DedupCounts& counts) {
  const auto count_selected = [this] { return std::accumulate(selected.begin(), selected.end(), 0U); };
  counts.missing += count_selected();
  std::uint8_t* const mask = selected.data();
  for (std::size_t i = 0, keys = lines_.size(); i < keys; ++i) mask[lines_[i]] |= is_new[i];
  const std::uint64_t printed = count_selected();
  counts.printed += printed;
  counts.dropped += line_count_ - printed;

  // The edges of the runs of selected rows, found without a branch that would miss at each.
  lines_.resize(ends_.size() + 2);
  std::uint32_t* const edges = lines_.data();
  std::size_t edge_count = 0;
  for (std::uint32_t row = 0; row < ends_.size(); ++row) {
    edges[edge_count] = row;
    edge_count += (mask[row] ^ edge_count) & 1;
  }
  edges[edge_count] = static_cast<std::uint32_t>(ends_.size());
  std::size_t size = 0;
  for (std::size_t edge = 0; edge < edge_count; edge += 2) {
    const std::size_t start = start_of(edges[edge]);
    const std::size_t length = ends_[edges[edge + 1] - 1] - start;
    std::memmove(text.data() + size, text.data() + start, length);
    size += length;
  }
  text.resize(size);
}

void HeldRows::clear() {
  // One long row must not keep its memory for good.
  for (std::string* const bytes : {&text, &other_keys_}) {
    if (bytes->capacity() > 16 * kMiB) std::string().swap(*bytes);
  }
  with_parts(*this, [](auto&... parts) { (parts.clear(), ...); });
  line_count_ = 0;
}

}  // namespace bloomtool
