#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "input/table/table.h"
#include "simd/kernels.h"

namespace bloomtool {

// Splits a chunk of whole rows into batches. Regular text is indexed in place by the SIMD kernels; a stretch
// with anything unusual in it goes through parse_row.
class RowSplitter : public RowReader {
 public:
  explicit RowSplitter(const Table& table) : RowReader(table.format), spec_(table.spec) {}

  void start(const Chunk& chunk) override;
  const RowBatch* next() override;
  void append_with_groups(std::size_t row, std::span<const std::string_view> groups,
                          std::string& out) const override;

 protected:
  const TableSpec& spec_;

 private:
  bool index_in_place(std::string_view slice);
  void parse_slowly(std::size_t length);
  void reject(const ParsedRow& row);

  const Kernels& kernels_ = kernels();
  std::string_view rest_;
  std::uint64_t line_ = 0;
  RowBatch split_;
  RawVector<std::uint32_t> positions_;
  FieldBuffer fields_;
  std::vector<RowBatch::Origin> origins_;
};

}  // namespace bloomtool
