#include "keys/array_source.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <numeric>

#include "base/value_text.h"
#include "runtime/runtime.h"

namespace bloomtool {
namespace {

constexpr auto kEveryRow = [] {
  std::array<std::uint32_t, ArrayReader::kBatchKeys> rows{};
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}();

bool is_null(std::string_view value) { return value.data() == nullptr; }

struct alignas(kCacheLine) ArrayWorker {
  ArrayReader reader;
  KeySink& sink;
};

// The keys of one task: enough to outweigh the cost of taking a turn.
constexpr std::size_t kChunkKeys = 16 * ArrayReader::kBatchKeys;

// To a filter that is built from it, an array is a list of lines; or with groups, a table of two columns.
void describe_array(bool is_grouped, ColumnRules& rules) {
  const Rounding rounding = rules.rounding;
  rules = {};
  rules.origin = is_grouped ? KeyOrigin::column : KeyOrigin::lines;
  if (!is_grouped) return;
  rules.delimiter = '\t';
  rules.key.number = 1;
  rules.grouped = true;
  rules.group.number = 2;
  rules.rounding = rounding;
}

}  // namespace

void ArrayText::read(const KeyArray& array, std::size_t first, std::size_t count) {
  values.resize(count);
  if (array.read_text) return array.read_text(first, count, values.data(), buffer);
  integers.resize(count);
  array.read_integers(first, count, integers.data());
  buffer.resize(count * kMaxNumberBytes);
  char* next = buffer.data();
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = integers[i] ? integer_text(*integers[i], next) : std::string_view();
    next += values[i].size();
  }
}

void ArrayReader::read(const KeyArray& array, std::size_t first, std::size_t count) {
  assert(count <= kBatchKeys && first + count <= array.size);
  array_ = &array;
  first_ = first;
  count_ = count;
  has_written_ = false;
  if (!array_->read_text && normaliser_.key_type() == KeyType::int64) {
    read_binary_integers();
  } else if (is_ready_as_written()) {
    keys_ = written();
    rows_ = std::span(kEveryRow).first(count_);
  } else {
    normalise();
  }
  if (groups_.size() < count_) groups_.resize(count_);
  if (grouping_) read_groups();
  counts.rows += count_;
  counts.missing += count_ - keys_.size();
}

Keys ArrayReader::written() const {
  if (!std::exchange(has_written_, true)) written_.read(*array_, first_, count_);
  return written_.values;
}

void ArrayReader::read_binary_integers() {
  std::vector<std::optional<std::int64_t>>& integers = written_.integers;
  integers.resize(count_);
  array_->read_integers(first_, count_, integers.data());
  scratch_.resize(8 * count_);
  kept_keys_.resize(count_);
  kept_rows_.resize(count_);
  std::size_t kept = 0;
  for (std::uint32_t row = 0; row < count_; ++row) {
    store(&scratch_[8 * kept], integers[row].value_or(0));
    kept_keys_[kept] = {&scratch_[8 * kept], 8};
    kept_rows_[kept] = row;
    kept += static_cast<std::size_t>(integers[row].has_value());
  }
  keys_ = std::span(kept_keys_).first(kept);
  rows_ = std::span(kept_rows_).first(kept);
}

bool ArrayReader::is_ready_as_written() const {
  if (!normaliser_.leaves_alone(true, false)) return false;
  // No rule that gets here changes an integer's text.
  if (!array_->read_text) return std::ranges::none_of(written(), is_null);
  return std::ranges::all_of(written(),
                             [&](std::string_view key) { return !is_null(key) && normaliser_.keeps(key); });
}

void ArrayReader::normalise() {
  const Keys given = written();
  if (!normaliser_.leaves_alone(true, true)) {
    std::size_t bytes = 0;
    for (const std::string_view key : given) bytes += normaliser_.scratch_bytes_for(key.size());
    scratch_.resize(bytes);
  }
  char* next = scratch_.data();
  kept_keys_.clear();
  kept_rows_.clear();
  for (std::uint32_t row = 0; row < count_; ++row) {
    if (is_null(given[row])) continue;
    const std::string_view bare = normaliser_.trim(given[row]);
    kept_keys_.push_back(normaliser_.apply_or_fail(bare, next));
    kept_rows_.push_back(row);
    counts.folded += static_cast<std::uint64_t>(normaliser_.has_folded(bare, kept_keys_.back()));
  }
  keys_ = kept_keys_;
  rows_ = kept_rows_;
}

void ArrayReader::read_groups() {
  assert(grouping_ && array_->groups);
  names_.read(*array_->groups, first_, count_);
  std::string buffer;
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    const std::string_view value = names_.values[rows_[i]];
    if (i > 0 && value == names_.values[rows_[i - 1]]) {
      groups_[i] = groups_[i - 1];
    } else {
      const GroupReading group =
          read_group(value, grouping_->rules, grouping_->rules.normal_form, grouping_->decimal_comma, buffer);
      if (!group.objection.empty()) fail(Fault::input, group.objection);
      groups_[i] = grouping_->names.id_of(group.text);
    }
  }
}

void ArrayReader::append_selected(std::span<const std::uint8_t> mask, std::string& out) const {
  for (std::size_t row = 0; row < count_; ++row) {
    if (mask[row] != 0) out.append(written()[row]) += '\n';
  }
}

void ArrayReader::keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const {
  for (const std::uint32_t row : rows) *out++ = written()[row];
}

void check_array(const KeyArray& array) {
  if (array.size > 0 && !array.read_text && !array.read_integers)
    fail(Fault::request, "the array has a size, and nothing to read it with");
  if (!array.groups) return;
  check_array(*array.groups);
  if (array.groups->size != array.size) {
    fail(Fault::request,
         {"there are {} and {}", counted(array.size, "key"), counted(array.groups->size, "group")},
         "give one group for each key");
  }
}

Digests ArrayHasher::hash(const KeyArray& keys, std::size_t first, std::size_t count, const HostKinds& held) {
  rows_.clear();
  rows_.reserve(count);
  words_.reserve(count * scheme_.width());
  const auto append = [&](Keys ready, std::span<const std::uint32_t> rows, std::size_t first_row) {
    const std::size_t before = rows_.size();
    words_.resize((before + rows.size()) * scheme_.width());
    scheme_.digest(ready, words_.data() + before * scheme_.width());
    rows_.resize(before + rows.size());
    std::ranges::transform(rows, rows_.data() + before,
                           [=](std::uint32_t row) { return static_cast<std::uint32_t>(first_row + row); });
  };
  for (std::size_t done = 0; done < count; done += ArrayReader::kBatchKeys) {
    reader_.read(keys, first + done, std::min(ArrayReader::kBatchKeys, count - done));
    if (const KeyRules& rules = normaliser_.rules(); rules.key_type == KeyType::host) {
      hosts_.clear();
      for (const std::uint32_t* row = reader_.rows().data(); const std::string_view key : reader_.keys())
        rules.are_questions ? void(hosts_.add_question(key, *row++, held, rules.subdomains))
                            : hosts_.add_entry(key, *row++);
      append(hosts_.keys, hosts_.owners, done);
      continue;
    }
    append(reader_.keys(), reader_.rows(), done);
    const bool tries_all = normaliser_.has_two_spellings();
    if (!keys.read_text || (!tries_all && !tries_unquoted_)) continue;
    const Keys written = reader_.written();
    for (const std::uint32_t row : reader_.rows()) {
      if (!tries_all && !may_be_quoted(written[row])) continue;
      const std::optional<std::string> other = normaliser_.other_spelling(written[row], tries_unquoted_);
      if (!other) continue;
      const std::string_view key = *other;
      append({&key, 1}, {&row, 1}, done);
    }
  }
  return {words_.data(), rows_.size(), scheme_.width()};
}

ArraySource::ArraySource(KeyArray first, KeyStream rest, RowRules rules, bool decimal_comma)
    : array_(std::move(first)),
      rest_(std::move(rest)),
      rules_(std::move(rules)),
      is_grouped_(array_.groups != nullptr),
      decimal_comma_(decimal_comma) {
  check_array(array_);
  if (rules_.origin == KeyOrigin::undecided) describe_array(is_grouped_, rules_);
}

bool ArraySource::take_next_array() {
  array_ = KeyArray();
  std::optional<KeyArray> next = rest_ ? rest_() : std::nullopt;
  if (!next) return false;
  array_ = std::move(*next);
  check_array(array_);
  if (array_.size > 0 && (array_.groups != nullptr) != is_grouped_)
    fail(Fault::request, "some of the keys have groups, and some have none");
  return true;
}

RowCounts ArraySource::read(Runtime& runtime, Order order, const TakeSink& take_sink) {
  const KeyNormaliser normaliser(rules_);
  const auto grouping =
      is_grouped_ ? std::optional(ArrayGrouping{rules_, decimal_comma_, group_names()}) : std::nullopt;
  PerWorker workers(runtime.pool, [&] {
    return ArrayWorker{ArrayReader(normaliser, grouping), take_sink()};
  });
  do {
    Turnstile commits;
    bool has_failed = false;  // only the holder of the turn touches it
    runtime.pool.for_each(divide_up(array_.size, kChunkKeys), [&](std::size_t chunk, unsigned index) {
      Turn turn(order == Order::input ? &commits : nullptr, chunk);
      try {
        ArrayWorker& worker = workers[index];
        ArrayReader& reader = worker.reader;
        const std::function<void()> commit = [&] {
          if (order == Order::any) return;
          worker.sink.prepare_commit();
          turn.take();
          if (!has_failed) worker.sink.commit("");
        };
        const std::size_t end = std::min(array_.size, (chunk + 1) * kChunkKeys);
        for (std::size_t first = chunk * kChunkKeys; first < end; first += ArrayReader::kBatchKeys) {
          reader.read(array_, first, std::min(ArrayReader::kBatchKeys, end - first));
          worker.sink.consume({reader.keys(), reader.groups(), reader.rows(), reader, commit});
        }
        commit();
      } catch (...) {
        turn.take();
        if (order == Order::input) has_failed = true;
        throw;
      }
    });
    Interruption::check();
  } while (take_next_array());

  RowCounts total;
  for (const std::unique_ptr<ArrayWorker>& worker : workers.take_all()) total += worker->reader.counts;
  return total;
}

}  // namespace bloomtool
