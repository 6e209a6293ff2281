#pragma once

#include <sys/mman.h>

#include <string>
#include <vector>

#include "input/formats.h"
#include "input/table/table_source.h"

namespace bloomtool::testing {

// A file in memory that can be opened by its path.
struct MemoryFile {
  explicit MemoryFile(std::string_view content) : file(memfd_create("input", 0), "input") {
    file.write(content);
  }
  std::string path() const { return text("/proc/self/fd/{}", file.descriptor()); }

  File file;
};

struct ScannedRow {
  std::uint64_t line;
  std::vector<std::string> fields;
  std::string raw;

  bool operator==(const ScannedRow&) const = default;
};

struct ScanOutcome {
  std::vector<ScannedRow> rows;
  std::vector<std::string> keys;
  std::string error;
};

class CollectingSink : public KeySink {
 public:
  explicit CollectingSink(ScanOutcome& outcome) : outcome_(outcome) {}

  void consume(const KeyBatch& batch) override {
    const RowBatch& rows = RowReader::rows_of(batch);
    for (std::size_t row = 0; row < rows.rows; ++row) {
      ScannedRow& copy = chunk_.rows.emplace_back(ScannedRow{rows.line(row), {}, std::string(rows.raw(row))});
      for (std::size_t column = 0; column < rows.columns; ++column)
        copy.fields.emplace_back(rows.field(row, column));
    }
    chunk_.keys.insert(chunk_.keys.end(), batch.keys.begin(), batch.keys.end());
  }
  void commit(std::string_view /*heading*/) override {
    outcome_.rows.insert(outcome_.rows.end(), chunk_.rows.begin(), chunk_.rows.end());
    outcome_.keys.insert(outcome_.keys.end(), chunk_.keys.begin(), chunk_.keys.end());
    chunk_ = {};
  }

 private:
  ScanOutcome& outcome_;
  ScanOutcome chunk_;
};

// All that the parallel reader makes of an input, when it is cut into blocks of that size.
inline ScanOutcome scan_rows(const DataRequest& request, unsigned threads, std::size_t block_bytes) {
  ScanOutcome outcome;
  try {
    Runtime runtime(threads);
    TableSource source(runtime, request, open_table);
    source.use_blocks_of(block_bytes);
    source.scan(runtime, Order::input, [&] { return std::make_unique<CollectingSink>(outcome); });
  } catch (const Error& error) {
    return {{}, {}, error.what()};
  }
  return outcome;
}

}  // namespace bloomtool::testing
