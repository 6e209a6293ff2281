// A whole input format in one file, which only the tests have: a signature, and then a key and a group for
// each record, as netstrings such as "5:apple,".

#include <array>

#include "input/table/table.h"

namespace bloomtool {
namespace {

constexpr std::string_view kSignature = "\x89NETS";  // no UTF-8 text starts so

class NetstringReader : public RowReader {
 public:
  NetstringReader(const Table& table, std::string_view records)
      : RowReader(table.format), table_(table), rest_(records) {}

  void start(const Chunk& /*chunk*/) override {}

  const RowBatch* next() override {
    rows_.clear();
    if (rest_.empty()) return nullptr;
    const std::array record{take_netstring(), take_netstring()};
    for (const std::size_t column : table_.format.fields) rows_.add_field(record.at(column));
    printed_ = text("{}\t{}\n", record[0], record[1]);
    rows_.end_row(printed_, ++number_);
    return rows_.finish(table_.format.fields.size());
  }

 private:
  std::string_view take_netstring() {
    const std::size_t colon = rest_.find(':');
    const std::uint64_t size = to_unsigned(rest_.substr(0, colon)).value_or(rest_.size());
    if (colon == std::string_view::npos || size >= rest_.size() - colon - 1 || rest_[colon + 1 + size] != ',')
      fail(Fault::input, {"{}: a netstring is malformed", table_.format.name}, "write the file again");
    const std::string_view value = rest_.substr(colon + 1, size);
    rest_.remove_prefix(colon + size + 2);
    return value;
  }

  const Table& table_;
  std::string_view rest_;
  BatchBuilder rows_;
  std::string printed_;
  std::uint64_t number_ = 0;
};

class NetstringTable : public Table {
 public:
  explicit NetstringTable(TableInput& input) : Table(input) {
    std::array<char, 4096> room{};
    while (const std::size_t size = input.file.bytes.read_some(room)) content_.append(room.data(), size);
    use_names({"key", "group"});
    preamble.heading = "key\tgroup\n";
    format.place = "record";
    blocks = 1;
  }

  std::unique_ptr<RowReader> make_reader() const override {
    return std::make_unique<NetstringReader>(*this, std::string_view(content_).substr(kSignature.size()));
  }
  Message description() const override { return "netstrings"; }

 private:
  std::string content_;
};

}  // namespace

extern const InputFormat kNetstringFormat{
    .name = "netstring",
    .recognises = [](TableInput& input) { return input.file.bytes.peek().starts_with(kSignature); },
    .open = [](TableInput& input) -> std::unique_ptr<Table> {
      return std::make_unique<NetstringTable>(input);
    },
};

}  // namespace bloomtool
