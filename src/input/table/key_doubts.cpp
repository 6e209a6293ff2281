#include "input/table/key_doubts.h"

#include <algorithm>
#include <array>

#include "base/utf8.h"
#include "keys/normal_form.h"
#include "simd/kernels.h"

namespace bloomtool {
namespace {

// In a table the other kind of line end makes a bad row, but in a list it would join keys in silence.
bool may_hide_line_ends(const Table& table, const RowBatch& batch, char other_end) {
  const Dialect& dialect = table.format.dialect;
  if (dialect.delimiter != kNoDelimiter || spans_lines(dialect.quotes)) return false;
  const std::string_view bytes = batch.bytes();
  if (bytes.find(other_end) == std::string_view::npos) return false;
  return !batch.strip_cr || kernels().count_byte(bytes, other_end) != batch.rows;
}

// A quick look for one byte of the name, which the first row lacks and so the others likely do too.
bool may_hold(const RowBatch& batch, std::string_view name) {
  const std::string_view bytes = batch.bytes();
  const std::size_t telling = name.find_first_not_of(bytes.substr(0, batch.ends[batch.columns - 1]));
  return telling == std::string_view::npos || bytes.find(name[telling]) != std::string_view::npos;
}

}  // namespace

void KeyDoubts::examine_headers(const Table& table, const RowBatch& batch) {
  const std::vector<std::string>& header = table.sniffed.header;
  if (header.size() < 2 || !may_hold(batch, header[table.key_fields[0]])) return;
  // Nearly every row is ruled out by the byte that starts its key.
  std::array<bool, 256> starts_name{};
  for (std::size_t column = 0; column < header.size(); ++column)
    starts_name[static_cast<std::uint8_t>(header[column][0])] |= column != table.key_fields[0];
  for (std::size_t row = 0; row < batch.rows; ++row) {
    const char* const key = batch.bare_field(row, table.key_fields[0]).data();
    if (!starts_name[static_cast<std::uint8_t>(key[key[0] == '"' ? 1 : 0])]) continue;
    const std::string_view name = batch.field(row, table.key_fields[0]);
    if (name == header[table.key_fields[0]] || std::find(header.begin(), header.end(), name) == header.end())
      continue;
    std::vector<std::string_view> fields(header.size());
    for (std::size_t column = 0; column < fields.size(); ++column) fields[column] = batch.field(row, column);
    reordered_headers += static_cast<std::uint64_t>(
        std::is_permutation(fields.begin(), fields.end(), header.begin(),
                            [](std::string_view a, std::string_view b) { return a == b; }));
  }
}

void KeyDoubts::examine_keys(const Table& table, const RowBatch& batch,
                             std::span<const std::string_view> keys) {
  if (batch.has_non_ascii) {
    for (const std::string_view key : keys) {
      if (!is_valid_utf8(key))
        ++invalid_utf8;
      else if (key.find(kByteOrderMark) != std::string_view::npos)
        ++with_mark;
    }
  }
  const char other_end = table.format.dialect.newline == '\n' ? '\r' : '\n';
  if (!may_hide_line_ends(table, batch, other_end)) return;
  for (const std::string_view key : keys)
    with_line_end += static_cast<std::uint64_t>(key.find(other_end) != std::string_view::npos);
}

void KeyDoubts::examine_form(const Table& table, const RowBatch& batch) {
  if (!batch.has_non_ascii || !may_not_be_nfc(batch.bytes())) return;
  for (std::size_t row = 0; row < batch.rows; ++row) {
    not_in_nfc += static_cast<std::uint64_t>(std::ranges::any_of(table.key_fields, [&](std::size_t field) {
      const std::string_view key = batch.field(row, field);
      return !is_in_normal_form(key, NormalForm::nfc) && is_valid_utf8(key);
    }));
  }
}

void KeyDoubts::examine_remarks(const Table& table, const RowBatch& batch, const AskedGroupsHold& holds) {
  if (!table.may_have_remarks || batch.bytes().find('#') == std::string_view::npos) return;
  for (std::size_t row = 0; row < batch.rows; ++row) {
    const std::string_view key = trimmed(batch.field(row, 0));
    const std::size_t kept = without_remark(key, "#").size();
    if (kept > 0 && kept < key.size() && !(holds && holds(key, Spelling::current, std::nullopt)))
      ++with_remark;
  }
}

void KeyDoubts::examine_addresses(const Table& table, const RowBatch& batch, const AskedGroupsHold& holds) {
  const std::string_view bytes = batch.bytes();
  if (!table.may_have_addresses ||
      (bytes.find(' ') == std::string_view::npos && bytes.find('\t') == std::string_view::npos))
    return;
  for (std::size_t row = 0; row < batch.rows; ++row) {
    if (static_cast<std::uint8_t>(*batch.bare_field(row, 0).data()) > '1') continue;
    const std::string_view key = trimmed(batch.field(row, 0));
    const std::size_t length = key.starts_with("0.0.0.0") ? 7 : key.starts_with("127.0.0.1") ? 9 : key.size();
    const std::string_view rest = trimmed(key.substr(length));
    const bool has_name = rest.substr(0, rest.find_first_of(" \t")).find('.') != std::string_view::npos;
    if (has_name && is_blank(key[length]) && !(holds && holds(key, Spelling::current, std::nullopt)))
      ++with_address;
  }
}

void KeyDoubts::examine_quotes(const Table& table, const RowBatch& batch, const RowRules& rules) {
  // While quotes are undecided, the splitter indexes no text in place that has one.
  if (table.format.dialect.quotes != Quotes::detect || batch.origins == nullptr) return;
  Dialect literal = table.format.dialect;
  literal.quotes = Quotes::none;
  std::vector<std::size_t> columns = table.key_fields;
  // A number loses its quotes either way.
  if (table.group_field && rules.rounding == Rounding::none) columns.push_back(*table.group_field);
  QuotesMet& met = *table.quotes_met;
  for (std::size_t row = 0; row < batch.rows; ++row) {
    std::string_view raw = batch.raw(row);
    if (raw.find('"') == std::string_view::npos) continue;
    const std::vector<std::string> fields = take_row(raw, literal);
    bool has_lost = false;
    bool has_kept = false;
    for (const std::size_t column : columns) {
      const std::string_view field = trimmed(fields[column]);
      if (needed_its_quotes(field))
        met.dropped = has_lost = true;
      else if (is_well_quoted(field))
        met.kept = has_kept = true;
      else if (field.find('"') != std::string_view::npos)
        met.stray = true;
    }
    lost_quotes += static_cast<std::uint64_t>(has_lost);
    kept_quotes += static_cast<std::uint64_t>(has_kept);
  }
}

void KeyDoubts::examine_default_quotes(const Table& table, const RowBatch& batch,
                                       const AskedGroupsHold& holds) {
  if (!table.sniffed.keeps_quotes_by_default || !batch.has_quotes) return;
  for (std::size_t row = 0; row < batch.rows; ++row) {
    for (const std::size_t field : table.key_fields) {
      const std::string_view key = batch.field(row, field);
      if (needed_its_quotes(key) && !(holds && holds(key, Spelling::current, std::nullopt)))
        ++quotes_kept_by_default;
    }
  }
}

KeyDoubts& KeyDoubts::operator+=(const KeyDoubts& more) {
  invalid_utf8 += more.invalid_utf8;
  taken_for_utf8 += more.taken_for_utf8;
  zero_edged += more.zero_edged;
  with_mark += more.with_mark;
  with_line_end += more.with_line_end;
  not_in_nfc += more.not_in_nfc;
  with_remark += more.with_remark;
  with_address += more.with_address;
  reordered_headers += more.reordered_headers;
  lost_quotes += more.lost_quotes;
  kept_quotes += more.kept_quotes;
  quotes_kept_by_default += more.quotes_kept_by_default;
  return *this;
}

std::vector<Message> KeyDoubts::warnings() const {
  constexpr std::string_view kIfJoined = "if files were joined, name them one by one instead";
  const auto keys_are = [](std::uint64_t count) {
    return counted(count, "key") + (count == 1 ? " is" : " are");
  };
  const auto keys_have = [](std::uint64_t count) {
    return counted(count, "key") + (count == 1 ? " has" : " have");
  };
  std::vector<Message> all;
  if (invalid_utf8 > 0) {
    all.push_back(
        Message("{} not valid UTF-8, and will match only the same bytes; if the input is Windows or Latin-1 "
                "text, give {}, and {}",
                keys_are(invalid_utf8), setting::kEncoding("windows-1252"), kIfJoined));
  }
  if (taken_for_utf8 > 0) {
    all.push_back(
        Message("{} valid UTF-8 and read so, though earlier keys had one byte a character; {} settles it",
                keys_are(taken_for_utf8), setting::kEncoding));
  }
  if (zero_edged > 0) {
    all.push_back(Message("{} a zero byte at an end, as UTF-16 has when it is read as UTF-8; give {}, and {}",
                          keys_have(zero_edged), setting::kEncoding, kIfJoined));
  }
  if (with_mark > 0)
    all.push_back(
        text("{} a byte-order mark inside, which is hashed too; {}", keys_have(with_mark), kIfJoined));
  if (with_line_end > 0) {
    all.push_back(text("{} a line end of another kind inside, and may be several keys; {}",
                       keys_have(with_line_end), kIfJoined));
  }
  if (not_in_nfc > 0) {
    all.push_back(
        Message("{} not in Unicode's normal form NFC, and will not match the same text in that form; a "
                "filter that is built with {} takes both for one key",
                keys_are(not_in_nfc), setting::kNormalize("nfc")));
  }
  if (with_remark > 0) {
    all.push_back(
        Message("{} a # after a blank, which is taken for a part of the key; {} drops such remarks, and {} "
                "says that there are none",
                keys_have(with_remark), setting::kComment("'#'"), setting::kComment("none")));
  }
  if (with_address > 0) {
    all.push_back(
        Message("{} an address first, as in a hosts file; {} takes the names, and {} the whole lines",
                keys_have(with_address), setting::kInputFormat("hosts"), setting::kLines));
  }
  if (reordered_headers > 0) {
    all.push_back(
        text("the header comes again with its columns in another order, so the rows below it give the wrong "
             "column's values as keys; {}",
             kIfJoined));
  }
  if (lost_quotes + kept_quotes > 0) {
    all.push_back(
        Message("the start of the input does not show whether quotes are text, so a key or group lost them "
                "in {} and kept them in {}; {} keeps all, and {} drops all",
                counted(lost_quotes, "row"), with_commas(kept_quotes), setting::kQuotes("none"),
                setting::kQuotes("field")));
  }
  if (quotes_kept_by_default > 0) {
    all.push_back(Message("{} in quotes, which are kept as text; {} confirms that, and {} or {} drops them",
                          keys_are(quotes_kept_by_default), setting::kQuotes("none"),
                          setting::kQuotes("field"), setting::kQuotes("csv")));
  }
  return all;
}

}  // namespace bloomtool
