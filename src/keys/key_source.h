#pragma once

#include <cassert>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/error.h"
#include "hash/scheme.h"
#include "keys/groups.h"
#include "rules/rules.h"
#include "runtime/records.h"
#include "runtime/runtime.h"

namespace bloomtool {

// What became of a source's rows.
struct RowCounts {
  std::uint64_t rows = 0;     // with those skipped
  std::uint64_t missing = 0;  // those that have no key
  std::uint64_t bad = 0;
  std::uint64_t repeated_headers = 0;
  std::uint64_t blocking_nothing = 0;  // in a blocklist
  std::uint64_t folded = 0;
  std::uint64_t not_hosts = 0;  // among questions
  HostKinds host_kinds{};       // of entries

  RowCounts& operator+=(const RowCounts& more);
  std::uint64_t skipped() const { return missing + bad + repeated_headers + blocking_nothing; }
};

// Tells how many rows were read and skipped.
void describe_rows(const RowCounts& rows, const Notify& notify);
// Tells only of skipped rows that the user may not expect.
void warn_about_rows(const RowCounts& rows, const Notify& notify);

// A key with the quotes or the byte-order mark that reading took off it.
struct LiteralKey {
  std::size_t index;
  std::string text;
};

// The rows that a batch of keys came from, in the source's own form. Some may have given no key.
class SourceRows {
 public:
  virtual ~SourceRows() = default;

  virtual std::size_t count() const = 0;
  // Appends the rows whose byte of `mask` is set, as UTF-8 text with line ends. The mask has count() bytes.
  virtual void append_selected(std::span<const std::uint8_t> mask, std::string& out) const = 0;
  // Appends every row so, and to `ends` the size of `out` after each. A row that another stands for is empty.
  virtual void append_each(std::string& /*out*/, RawVector<std::size_t>& /*ends*/) const {
    fail(Fault::unsupported, "these rows cannot be kept for later");
  }
  // As append_selected() for one row, with those groups added to it. Only a request that `shows_groups` may
  // call for it.
  virtual void append_with_groups(std::size_t /*row*/, std::span<const std::string_view> /*groups*/,
                                  std::string& /*out*/) const {
    fail(Fault::unsupported, "these rows have no place for their groups");
  }
  // Writes the key of each of those rows as it was before the key rules.
  virtual void keys_as_written(std::span<const std::uint32_t> rows, std::string_view* out) const = 0;
  virtual bool may_have_quotes() const { return true; }  // in its keys as they were written
  // For those of the rows that have one, by their places in `rows`.
  virtual std::vector<LiteralKey> literal_keys(std::span<const std::uint32_t> /*rows*/) const { return {}; }
  // For a message: what comes before a row's number, such as "FILE, line", and that number. In an array they
  // are nothing and its index.
  virtual std::string place_name() const { return {}; }
  virtual std::uint64_t place_of(std::size_t /*row*/) const { return 0; }
  // Where a line may have several keys, each is a row. This gives for each the first row of its line, which
  // stands for the line when rows are selected. Empty if each row is its own.
  virtual std::span<const std::uint32_t> first_of_line() const { return {}; }
};

// The three spans have one length. All of it is valid only during the call that it is passed to.
struct KeyBatch {
  Keys keys;                            // ready to hash, unless they are questions about hosts
  GroupIds groups;                      // from the source's group_names(); all 0 if it is not grouped
  std::span<const std::uint32_t> rows;  // which row of `origin` gave each key, in rising order
  const SourceRows& origin;
  // Commits what the sink has so far, for one whose output is too large to hold until the chunk ends.
  const std::function<void()>& commit_early;
  std::uint64_t chunk = 0;  // rises in input order
};

// One thread's part in a scan. It gets the batches of one chunk of the input after another.
class KeySink {
 public:
  virtual ~KeySink() = default;

  virtual void consume(const KeyBatch& batch) = 0;
  // In an ordered scan these follow each chunk: the first side by side, the second one thread at a time and
  // in input order. `heading` is what stands above the rows of the chunk's input, such as a header line.
  virtual void prepare_commit() {}
  virtual void commit(std::string_view /*heading*/) {}
  // After the last chunk, side by side.
  virtual void wind_up() {}
  // After that, if nothing has failed, on the thread that began the scan.
  virtual void finish() {}
};

using MakeSink = std::function<std::unique_ptr<KeySink>()>;
// Passes a batch, or a changed copy of it, to the sink. Threads may call it at once.
using BatchHook = std::function<void(const KeyBatch& batch, KeySink& sink)>;
// Gives a thread a sink of its own, which lasts to the end of the scan. Threads may call it at once.
using TakeSink = std::function<KeySink&()>;

enum class Order : std::uint8_t { any, input };

// How a copy of some of a source's rows should start, and be encoded.
struct Preamble {
  Encoding encoding = Encoding::utf8;
  bool has_byte_order_mark = false;
  std::string heading{};
};

// Where keys come from: text, an array, or any other form. The engine knows nothing more of its input.
class KeySource {
 public:
  virtual ~KeySource() = default;

  // Settled on construction. Their origin is undecided only if there are no rows and no filter decided it.
  virtual const RowRules& rules() const = 0;
  // Whether batches carry groups. They need not, under rules that have them, when keys are only looked up.
  virtual bool is_grouped() const { return rules().grouped; }
  // These two may be asked only before the scan.
  virtual bool has_rows() const = 0;
  virtual Preamble preamble() const { return {}; }

  // For a builder that could count the keys in one scan and place them in another, and so keep no digests:
  // whether that is possible, and likely to be quicker. It may be asked only before the scan.
  virtual bool is_worth_reading_twice() const { return false; }
  // The same inputs, as they are now. It says nothing of them. REQUIRES: it was worth reading twice.
  virtual std::unique_ptr<KeySource> reopen(Runtime& /*runtime*/) const {
    fail(Fault::unsupported, "these keys cannot be read again");
  }
  // From now on records() are those of a reopened source, whose scan made the filter.
  virtual void take_records_of(const KeySource& /*reopened*/) {}

  // Gives every key to a sink, on the pool's threads. It may be called once. Of several errors it throws the
  // one that comes first in the input, whatever the number of threads, and commits nothing that follows it.
  RowCounts scan(Runtime& runtime, Order order, const MakeSink& make_sink);
  // Before the scan: sends every batch to its sink by way of `hook`.
  void set_batch_hook(BatchHook hook) { hook_ = std::move(hook); }
  // After the scan: the inputs with what was settled about them, for a filter to store.
  virtual std::vector<InputSpec> records() const { return {}; }

  // Names that are entered before the scan get the first ids, in that order.
  GroupNames& group_names() { return group_names_; }

 private:
  // The source's part of scan(). Each row must give one key or be counted as skipped, and an ordered scan
  // must commit every batch: scan() fails otherwise.
  virtual RowCounts read(Runtime& runtime, Order order, const TakeSink& take_sink) = 0;

  GroupNames group_names_;
  BatchHook hook_;
};

// A sink that works on digests. It hashes each batch while the keys are still in the cache.
class DigestSink : public KeySink {
 public:
  explicit DigestSink(const HashScheme& hash) : hash_(hash), width_(hash.width()) {}

  void consume(const KeyBatch& batch) final {
    assert(batch.rows.empty() || batch.rows.back() < batch.origin.count());
    assert(batch.groups.size() == batch.keys.size() && batch.rows.size() == batch.keys.size());
    if (words_.size() < batch.keys.size() * width_) words_.resize(batch.keys.size() * width_);
    hash_.digest(batch.keys, words_.data());
    consume_digests(batch, {words_.data(), batch.keys.size(), width_});
  }

 protected:
  virtual void consume_digests(const KeyBatch& batch, Digests digests) = 0;

 private:
  const HashScheme& hash_;
  std::size_t width_;
  std::vector<std::uint64_t> words_;
};

// For an ordered scan: hands on the records of each chunk, one thread at a time.
class ChunkSink : public DigestSink {
 public:
  using Take = std::function<void(const Records& records)>;

  ChunkSink(const HashScheme& hash, Take take)
      : DigestSink(hash), take_(std::move(take)), chunk_(hash.width()) {}

  void commit(std::string_view /*heading*/) override {
    take_(chunk_);
    chunk_.resize(0);
  }

 protected:
  void consume_digests(const KeyBatch& batch, Digests digests) override {
    chunk_.append(digests, batch.groups);
  }

 private:
  Take take_;
  Records chunk_;
};

// Reads the whole source in order, and gives each chunk's records to `take`.
inline RowCounts scan_chunks(Runtime& runtime, KeySource& source, const HashScheme& hash,
                             const ChunkSink::Take& take) {
  return source.scan(runtime, Order::input, [&] { return std::make_unique<ChunkSink>(hash, take); });
}

}  // namespace bloomtool
