// Any bytes must give rows or an Error, and the same ones however they are cut into blocks.

#include <cstdlib>
#include <iostream>

#include "os/pages.h"
#include "support/scanned_rows.h"

using namespace bloomtool;
using namespace bloomtool::testing;

namespace {

// As if the rows were asked of a filter, or added to it.
void add_stored_spec(unsigned switches, char delimiter, DataRequest& request) {
  request.choices = {};
  request.rules.origin = (switches & 3) == 0 ? KeyOrigin::list : KeyOrigin::column;
  request.rules.key = {(switches & 4) != 0 ? "tconst" : "", 1 + (switches & 1)};
  request.rules.delimiter = delimiter;
  TableSpec record;
  record.delimiter = delimiter;
  record.header = request.rules.key.name.empty() ? HeaderRow::absent : HeaderRow::present;
  record.quotes = static_cast<Quotes>((switches >> 3) & 3);
  record.encoding = (switches & 32) != 0 ? Encoding::windows1252 : Encoding::utf16be;
  request.records = {{"", record}};
  request.inputs[0].is_record = (switches & 64) != 0;
}

DataRequest request_from(const std::uint8_t* switches, const std::string& path) {
  static const RowRules folding = [] {
    RowRules rules;
    rules.folding = CaseFolding::unicode;
    rules.fold_table = "Éé\nßss\n";
    return rules;
  }();
  constexpr std::array<char, 4> kDelimiters{'\t', ',', kBlanks, kNoDelimiter};
  TableSpec options;
  if ((switches[1] & 4) != 0) options.delimiter = kDelimiters[switches[1] & 3];
  options.quotes = static_cast<Quotes>((switches[1] >> 3) & 3);
  options.header = static_cast<HeaderRow>((switches[1] >> 5) % 3);
  options.encoding = (switches[2] & 8) != 0 ? static_cast<Encoding>((switches[2] & 7) % 6) : Encoding::detect;
  options.skip_rows = (switches[2] >> 4) & 1;
  options.skip_bad_rows = (switches[2] & 32) != 0;
  options.key_column = (switches[2] & 64) != 0 ? "1" : "";
  options.group_column = (switches[2] & 128) != 0 ? "2" : "";
  if ((switches[4] & 1) != 0) options.comment = (switches[4] & 2) != 0 ? "//" : "#";
  options.ragged = (switches[4] & 4) != 0;
  if ((switches[4] & 8) != 0) options.quotes = Quotes::backslash;
  options.format = std::array{"", "jsonl", "hosts", "checksums"}[(switches[4] >> 4) & 3];
  if ((switches[4] & 64) != 0) options.key_column = "a.b,c";
  DataRequest request;
  if ((switches[4] & 128) != 0) request.choices.group_by_file = options.group_column.empty();
  request.inputs = {{path, options}};
  if ((switches[3] & 1) != 0) request.rules = folding;
  if ((switches[3] & 2) != 0) request.choices.trim = false;
  if ((switches[3] & 12) == 12) request.choices.key_type = KeyType::int64;
  if ((switches[3] & 12) == 8) request.choices.key_type = KeyType::host;
  if ((switches[3] & 12) == 8 && options.format == "hosts") request.inputs[0].options.format = "blocklist";
  if ((switches[3] & 16) != 0) request.choices.rounding = static_cast<Rounding>(1 + ((switches[3] >> 5) & 3));
  if ((switches[3] & 128) != 0)
    add_stored_spec(switches[0] ^ switches[1], kDelimiters[switches[0] & 3], request);
  return request;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::size_t kSwitches = 5;
  if (size < kSwitches) return 0;
  const MemoryFile file(as_chars({data + kSwitches, size - kSwitches}));
  const DataRequest request = request_from(data, file.path());
  const ScanOutcome whole = scan_rows(request, 1, 64 * kKiB);
  if (whole.rows.size() > 20'000) return 0;  // a decompression bomb is only slow
  const ScanOutcome cut = scan_rows(request, 1, 1 + std::size_t{data[0]});
  if (whole.error == cut.error && whole.rows == cut.rows && whole.keys == cut.keys) return 0;
  for (const ScanOutcome* each : {&whole, &cut})
    std::cerr << each->rows.size() << " rows, " << each->keys.size() << " keys, error: " << each->error
              << "\n";
  std::abort();
}
