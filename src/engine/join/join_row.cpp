#include "engine/join/join_row.h"

#include <bit>
#include <utility>

#include "base/utf8.h"

namespace bloomtool {
namespace {

// Appends what write() appends, with its length before it.
template <typename Write>
void append_counted(std::string& out, Write write) {
  const std::size_t start = out.size();
  out.append(4, '\0');
  write();
  store(out.data() + start, static_cast<std::uint32_t>(out.size() - start - 4));
}

std::string_view take_counted(const char*& at) {
  const std::string_view value(at + 4, load<std::uint32_t>(at));
  at = value.data() + value.size();
  return value;
}

}  // namespace

void append_join_row(const JoinPlan& plan, Side side, const RowBatch& rows, std::size_t row,
                     std::string_view key, std::uint64_t digest, std::string& out) {
  const std::size_t start = out.size();
  out.append(sizeof(JoinRow), '\0').append(key);
  if (plan.segments.empty() && side == Side::left) append_counted(out, [&] { out += rows.raw(row); });
  for (const Segment& segment : plan.segments) {
    if (segment.side != side) continue;
    append_counted(out, [&] {
      for (const std::size_t field : segment.fields) {
        append_field(out, rows.field(row, field), plan.dialect);
        out += plan.dialect.delimiter;
      }
      out.pop_back();
    });
  }
  const std::size_t size = out.size() - start;
  out.resize(round_up(out.size(), 8));
  if (out.size() - start > UINT32_MAX) fail(Fault::limit, "a row of the result would be longer than 4 GiB");
  store(out.data() + start,
        JoinRow{digest, nullptr, static_cast<std::uint32_t>(size), static_cast<std::uint32_t>(key.size())});
}

void append_result(const JoinPlan& plan, const JoinRow& left, const JoinRow* right, std::string& out) {
  const char* from_left = left.segments();
  if (plan.segments.empty()) {
    out += take_counted(from_left);
    return;
  }
  const char* from_right = right != nullptr ? right->segments() : nullptr;
  for (const Segment& segment : plan.segments) {
    out += segment.side == Side::left ? take_counted(from_left)
           : right != nullptr         ? take_counted(from_right)
                                      : std::string_view(segment.if_unmatched);
    out += plan.dialect.delimiter;
  }
  out.pop_back();
  out += plan.dialect.line_end();
}

RowIndex::RowIndex(std::span<JoinRow* const> rows, const JoinPlan& plan)
    : slots_(std::bit_ceil(rows.size() * 3 / 2 + 1)) {
  constexpr std::ptrdiff_t kAhead = 16;
  for (auto row = rows.rbegin(); row != rows.rend(); ++row) {
    if (rows.rend() - row > kAhead) prefetch_slot(row[kAhead]->digest);
    (*row)->next = std::exchange(slots_[slot_of((*row)->digest, (*row)->key())], *row);
    if (plan.unique && (*row)->next != nullptr) refuse_repeated_key(*plan.right, (*row)->key());
  }
}

void refuse_repeated_key(const TableSource& table, std::string_view key) {
  fail(Fault::input, {"{} repeats the key {}, which {} forbids",
                      printable(table.data().request().inputs[0].path), excerpt(key), setting::kUnique});
}

void claim_unique_partner(const JoinPlan& plan, JoinRow& right) {
  if (std::atomic_ref(right.next).exchange(&right) != nullptr) refuse_repeated_key(*plan.left, right.key());
}

}  // namespace bloomtool
