#include "keys/array_source.h"

#include <algorithm>

#include "keys/array_reader.h"
#include "runtime/runtime.h"

namespace bloomtool {
namespace {

// Worth a thread's turn.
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

struct alignas(kCacheLine) ArraySource::Worker {
  Worker(const KeyNormaliser& normaliser, const std::optional<ArrayGrouping>& grouping, KeySink& own_sink)
      : reader(normaliser, grouping), sink(own_sink) {}

  void read(const KeyArray& array, std::size_t chunk, const std::function<void()>& commit) {
    const std::size_t end = std::min(array.size, (chunk + 1) * kChunkKeys);
    for (std::size_t first = chunk * kChunkKeys; first < end; first += ArrayReader::kBatchKeys) {
      reader.read(array, first, std::min(ArrayReader::kBatchKeys, end - first));
      sink.consume({reader.keys(), reader.groups(), reader.rows(), reader, commit});
    }
    commit();
  }

  ArrayReader reader;
  KeySink& sink;
};

ArraySource::ArraySource(const KeyArray& keys, const KeyRules& rules)
    : ArraySource(keys, nullptr, {rules, {}}) {}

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
  std::vector<std::unique_ptr<Worker>> workers(runtime.pool.size());
  do {
    Turnstile commits;
    bool has_failed = false;  // only the holder of the turn touches it
    runtime.pool.for_each(divide_up(array_.size, kChunkKeys), [&](std::size_t chunk, unsigned index) {
      Turn turn(order == Order::input ? &commits : nullptr, chunk);
      std::unique_ptr<Worker>& worker = workers[index];
      try {
        if (!worker) worker = std::make_unique<Worker>(normaliser, grouping, take_sink());
        worker->read(array_, chunk, [&] {
          if (order == Order::any) return;
          worker->sink.prepare_commit();
          turn.take();
          if (!has_failed) worker->sink.commit("");
        });
      } catch (...) {
        turn.take();
        if (order == Order::input) has_failed = true;
        throw;
      }
    });
    Interruption::check();
  } while (take_next_array());

  RowCounts total;
  std::uint64_t keys_without_group = 0;
  for (const std::unique_ptr<Worker>& worker : workers) {
    if (!worker) continue;
    total += worker->reader.counts;
    keys_without_group += worker->reader.keys_without_group;
  }
  warn_of_keys_without_group(keys_without_group, total);
  return total;
}

KeyRules verbatim_keys() {
  KeyRules rules;
  rules.trim = false;
  return rules;
}

}  // namespace bloomtool
