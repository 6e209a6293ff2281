#include "keys/array_hasher.h"

#include <algorithm>

namespace bloomtool {

Digests ArrayHasher::hash(const KeyArray& keys, std::size_t first, std::size_t count) {
  rows_.clear();
  rows_.reserve(count);
  words_.reserve(count * scheme_.width());
  for (std::size_t done = 0; done < count; done += ArrayReader::kBatchKeys) {
    const std::size_t size = std::min(ArrayReader::kBatchKeys, count - done);
    reader_.read(keys, first + done, size);
    scheme_.digest(reader_.keys(), scratch_bytes_for(size));
    append_rows(reader_.rows(), done);
    if (normaliser_.has_two_spellings()) append_former_spellings(done);
  }
  return {words_.data(), rows_.size(), scheme_.width()};
}

std::uint64_t* ArrayHasher::scratch_bytes_for(std::size_t count) {
  words_.resize((rows_.size() + count) * scheme_.width());
  return words_.data() + rows_.size() * scheme_.width();
}

void ArrayHasher::append_rows(std::span<const std::uint32_t> rows, std::size_t first_row) {
  const std::size_t before = rows_.size();
  rows_.resize(before + rows.size());
  std::transform(rows.begin(), rows.end(), rows_.data() + before,
                 [=](std::uint32_t row) { return static_cast<std::uint32_t>(first_row + row); });
}

void ArrayHasher::append_former_spellings(std::size_t first_row) {
  for (const std::uint32_t row : reader_.rows()) {
    std::string_view written;
    reader_.keys_as_written({&row, 1}, &written);
    if (!normaliser_.may_have_two_spellings(written)) continue;
    const std::string former = normaliser_.normalised(written, Spelling::former);
    const std::string_view key = former;
    scheme_.digest({&key, 1}, scratch_bytes_for(1));
    append_rows({&row, 1}, first_row);
  }
}

}  // namespace bloomtool
