#include "keys/array_source.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "keys/key_normaliser.h"
#include "runtime/turnstile.h"

namespace bloomtool {
namespace {

// A batch's keys and digests stay in the L1 cache, and a chunk is worth a thread's turn.
constexpr std::size_t kBatchKeys = 1024;
constexpr std::size_t kChunkKeys = 32 * kBatchKeys;

template <typename Key>
auto fetch_from(std::span<const Key> keys) {
  return [keys](std::size_t first, std::span<std::string_view> batch) {
    std::copy_n(keys.data() + first, batch.size(), batch.begin());
  };
}

// To a filter that is built from it, an array is a list of lines.
RowRules as_lines(const KeyRules& rules) {
  RowRules lines{rules, {}};
  lines.origin = KeyOrigin::lines;
  return lines;
}

}  // namespace

// One thread's batches.
class ArraySource::Reader : public SourceRows {
 public:
  Reader(const ArraySource& array, const KeyNormaliser& normaliser, GroupIds id_of_name, KeySink& own_sink)
      : sink(own_sink),
        array_(array),
        normaliser_(normaliser),
        id_of_name_(id_of_name),
        groups_(kBatchKeys),
        rows_(kBatchKeys) {
    std::iota(rows_.begin(), rows_.end(), 0);
  }

  void read(std::size_t first, std::size_t size, const std::function<void()>& commit_early) {
    written_.resize(size);
    array_.fetch_(first, written_);
    if (array_.rules_.grouped) {
      for (std::size_t i = 0; i < size; ++i) groups_[i] = id_of_name_[array_.name_indexes_[first + i]];
    }
    counts.rows += size;
    const bool is_verbatim = !array_.rules_.trim && normaliser_.leaves_alone(true, true);
    sink.consume({is_verbatim ? Keys(written_) : normalised(), std::span(groups_).first(size),
                  std::span(rows_).first(size), *this, commit_early});
  }

  std::size_t count() const override { return written_.size(); }
  void append_selected(std::span<const std::uint8_t> mask, std::string& out) const override {
    for (std::size_t row = 0; row < written_.size(); ++row) {
      if (mask[row] != 0) out.append(written_[row]) += '\n';
    }
  }
  void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const override {
    for (const std::uint32_t row : rows) *out++ = written_[row];
  }

  KeySink& sink;
  RowCounts counts;

 private:
  Keys normalised() {
    std::size_t room = 0;
    for (const std::string_view key : written_) room += KeyNormaliser::room_for(key.size());
    scratch_.resize(room);
    char* next = scratch_.data();
    keys_.clear();
    for (const std::string_view key : written_) {
      const std::string_view bare = normaliser_.trim(key);
      keys_.push_back(normaliser_.apply_or_fail(bare, next));
      counts.trimmed += static_cast<std::uint64_t>(bare.size() != key.size());
      counts.folded += static_cast<std::uint64_t>(normaliser_.has_folded(bare, keys_.back()));
    }
    return keys_;
  }

  const ArraySource& array_;
  const KeyNormaliser& normaliser_;
  GroupIds id_of_name_;
  std::vector<std::string_view> written_;
  std::vector<std::string_view> keys_;
  std::vector<std::uint32_t> groups_;
  std::vector<std::uint32_t> rows_;
  RawVector<char> scratch_;
};

ArraySource::ArraySource(Keys keys, const KeyRules& rules)
    : size_(keys.size()), fetch_(fetch_from(keys)), rules_(as_lines(rules)) {}

ArraySource::ArraySource(std::span<const std::string> keys, const KeyRules& rules)
    : size_(keys.size()), fetch_(fetch_from(keys)), rules_(as_lines(rules)) {}

void ArraySource::group_by(std::vector<std::string> names, std::span<const std::uint32_t> indexes) {
  assert(indexes.size() == size_);
  assert(
      std::all_of(indexes.begin(), indexes.end(), [&](std::uint32_t index) { return index < names.size(); }));
  names_ = std::move(names);
  name_indexes_ = indexes;
  // With groups it is a table of two columns.
  rules_.origin = KeyOrigin::column;
  rules_.delimiter = '\t';
  rules_.key.number = 1;
  rules_.grouped = true;
  rules_.group.number = 2;
}

RowCounts ArraySource::read(Runtime& runtime, Order order, const TakeSink& take_sink) {
  const KeyNormaliser normaliser(rules_);
  std::vector<std::uint32_t> id_of_name;
  id_of_name.reserve(names_.size());
  for (const std::string& name : names_) id_of_name.push_back(group_names().id_of(name));

  std::vector<std::unique_ptr<Reader>> readers(runtime.pool.size());
  Turnstile commits;
  bool has_failed = false;  // only the holder of the turn touches it
  runtime.pool.for_each(divide_up(size_, kChunkKeys), [&](std::size_t chunk, unsigned worker) {
    Turn turn(order == Order::input ? &commits : nullptr, chunk);
    std::unique_ptr<Reader>& reader = readers[worker];
    const std::function<void()> commit = [&] {
      if (order == Order::any) return;
      reader->sink.prepare_commit();
      turn.take();
      if (!has_failed) reader->sink.commit("");
    };
    try {
      if (!reader) reader = std::make_unique<Reader>(*this, normaliser, id_of_name, take_sink());
      const std::size_t end = std::min(size_, (chunk + 1) * kChunkKeys);
      for (std::size_t first = chunk * kChunkKeys; first < end; first += kBatchKeys)
        reader->read(first, std::min(kBatchKeys, end - first), commit);
      commit();
    } catch (...) {
      turn.take();
      if (order == Order::input) has_failed = true;
      throw;
    }
  });

  RowCounts total;
  for (const std::unique_ptr<Reader>& reader : readers) {
    if (reader) total += reader->counts;
  }
  return total;
}

KeyRules verbatim_keys() {
  KeyRules rules;
  rules.trim = false;
  return rules;
}

}  // namespace bloomtool
