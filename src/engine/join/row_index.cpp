#include "engine/join/row_index.h"

#include <bit>
#include <utility>

#include "base/utf8.h"

namespace bloomtool {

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
