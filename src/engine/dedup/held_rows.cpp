#include "engine/dedup/held_rows.h"

#include <algorithm>
#include <array>
#include <numeric>

namespace bloomtool {

void HeldRows::append(const KeyBatch& batch, Digests digests, bool keeps_text) {
  const auto first_row = static_cast<std::uint32_t>(rows());
  const std::size_t first_key = records.size();
  const std::span<const std::uint32_t> first_of_line = batch.origin.first_of_line();
  records.append(digests, batch.groups);
  is_new.resize(records.size());
  lines_.resize(records.size());
  selected.resize(first_row + batch.origin.count());
  if (keeps_text) batch.origin.append_each(text, ends_);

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
}

std::size_t HeldRows::bytes_in_use() const {
  return records.size() * (8 * records.width + 5) +
         with_parts(*this, [](const auto&... parts) { return ((parts.size() * sizeof parts[0]) + ...); });
}

void HeldRows::write(const std::function<void(std::string_view)>& to) {
  // Differences repeat, and so compress.
  std::adjacent_difference(ends_.begin(), ends_.end(), ends_.begin());
  std::adjacent_difference(lines_.begin(), lines_.end(), lines_.begin());
  with_parts(*this, [&](const auto&... parts) {
    const std::array<std::uint64_t, 1 + sizeof...(parts)> sizes{line_count_, parts.size()...};
    to({reinterpret_cast<const char*>(sizes.data()), sizeof sizes});
    (to({reinterpret_cast<const char*>(parts.data()), parts.size() * sizeof parts[0]}), ...);
  });
}

void HeldRows::read(const std::function<void(void*, std::size_t)>& from) {
  with_parts(*this, [&](auto&... parts) {
    std::array<std::uint64_t, 1 + sizeof...(parts)> sizes{};
    from(sizes.data(), sizeof sizes);
    line_count_ = sizes[0];
    std::size_t index = 0;
    ((parts.resize(sizes[++index]), from(parts.data(), parts.size() * sizeof parts[0])), ...);
  });
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  std::partial_sum(lines_.begin(), lines_.end(), lines_.begin());
  is_new.resize(partitions.size());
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
  if (text.capacity() > 16 * kMiB) std::string().swap(text);
  records.resize(0);
  with_parts(*this, [](auto&... parts) { (parts.clear(), ...); });
  line_count_ = 0;
}

}  // namespace bloomtool
