#include "runtime/digest_store.h"

#include <algorithm>
#include <cassert>

namespace bloomtool {
namespace {

constexpr unsigned kSplitBits = 6;

// An open-addressing index into a list of records.
class RecordIndex {
 public:
  // Starts empty, with a capacity of `records`.
  void reset(std::size_t records) {
    slots_.assign(std::bit_ceil(std::max<std::size_t>(2 * records, 16)), kEmpty);
    shift_ = 64 - std::countr_zero(slots_.size());
  }
  bool has_capacity_for(std::size_t records) const { return 2 * records <= slots_.size(); }
  void prefetch(std::uint64_t hash) const { __builtin_prefetch(&slots_[home(hash)]); }

  // The index that `matches`, or else `candidate`, which is then stored.
  template <typename Matches>
  std::uint32_t find_or_add(std::uint64_t hash, std::uint32_t candidate, Matches matches) {
    assert(!slots_.empty() && candidate != kEmpty);
    for (std::size_t at = home(hash);; at = (at + 1) & (slots_.size() - 1)) {
      if (slots_[at] == kEmpty) return slots_[at] = candidate;
      if (matches(slots_[at])) return slots_[at];
    }
  }

 private:
  static constexpr std::uint32_t kEmpty = ~std::uint32_t{0};

  std::size_t home(std::uint64_t hash) const { return (hash * kGoldenRatio) >> shift_; }

  std::vector<std::uint32_t> slots_;
  int shift_ = 0;
};

bool same_digest(const std::uint64_t* a, const std::uint64_t* b, std::size_t width) {
  return a[0] == b[0] && (width == 1 || std::equal(a + 1, a + width, b + 1));
}

// One thread's part. firsts_ holds each digest once, with the lowest group id met so far, and others_ holds
// its other pairs; by_digest_ and by_pair_ index them.
class Deduplicator {
 public:
  Deduplicator(std::size_t width, std::size_t limit, const VisitDistinct& visit)
      : limit_(limit), visit_(visit), firsts_(width), others_(width) {}

  void process(const DigestStore& store, std::size_t partition, unsigned used_bits, AfterReading after,
               unsigned worker) {
    DigestStore::Reader reader(store, partition);
    // When no bits are left to split by, the records are nearly all one key's, in at most kMaxGroups groups.
    const bool fits =
        load(reader, store.records_in(partition), used_bits + kSplitBits <= 64 ? limit_ : SIZE_MAX);
    if (!fits) return split(store, partition, used_bits, after, worker);
    if (after == AfterReading::release) reader.release();
    const std::size_t keys = firsts_.size();
    firsts_.append(others_.digests(), others_.group_ids);
    if (keys > 0) visit_({firsts_, keys}, worker);
  }

 private:
  std::size_t batch_records() const { return 4 * kKiB / firsts_.width; }

  // False as soon as the distinct records pass `limit`.
  bool load(DigestStore::Reader& reader, std::uint64_t records, std::size_t limit) {
    const std::size_t most = std::min<std::uint64_t>(records, std::min(limit, limit_) + 2 * batch_records());
    firsts_.resize(0);
    firsts_.resize(most);  // reserves, without the copies of growth
    firsts_.resize(0);
    others_.resize(0);
    by_digest_.reset(most);
    by_pair_.reset(0);
    for (std::size_t kept = 0; reader.read(firsts_, kept + batch_records()); kept = firsts_.size()) {
      keep_new(kept);
      if (firsts_.size() + 2 * others_.size() > limit) return false;
    }
    return true;
  }

  // Compacts the records after the first `kept`, dropping those that are known.
  void keep_new(std::size_t kept) {
    constexpr std::size_t kAhead = 16;
    const std::size_t width = firsts_.width;
    const std::size_t end = firsts_.size();
    std::uint64_t* const words = firsts_.words.data();
    std::uint32_t* const group_ids = firsts_.group_ids.data();
    for (std::size_t i = kept; i < end; ++i) {
      if (i + kAhead < end) by_digest_.prefetch(words[(i + kAhead) * width]);
      const std::uint64_t* digest = words + i * width;
      const std::uint32_t first = by_digest_.find_or_add(
          *digest, static_cast<std::uint32_t>(kept),
          [&](std::size_t known) { return same_digest(words + known * width, digest, width); });
      if (first == kept) {
        if (kept != i) copy_digest(digest, width, words + kept * width);
        group_ids[kept++] = group_ids[i];
      } else if (group_ids[first] != group_ids[i]) {
        add_other(digest, std::max(group_ids[first], group_ids[i]));
        group_ids[first] = std::min(group_ids[first], group_ids[i]);
      }
    }
    firsts_.resize(kept);
  }

  void add_other(const std::uint64_t* digest, std::uint32_t group_id) {
    const auto index = [&](const std::uint64_t* words, std::uint32_t its_id, std::size_t candidate) {
      return by_pair_.find_or_add(*words ^ mix64(its_id), static_cast<std::uint32_t>(candidate),
                                  [&](std::size_t known) {
                                    return others_.group_ids[known] == its_id &&
                                           same_digest(others_.digests()[known], words, others_.width);
                                  });
    };
    if (!by_pair_.has_capacity_for(others_.size() + 1)) {
      by_pair_.reset(others_.size() + 1);
      for (std::size_t i = 0; i < others_.size(); ++i) index(others_.digests()[i], others_.group_ids[i], i);
    }
    if (index(digest, group_id, others_.size()) == others_.size())
      others_.append({digest, 1, others_.width}, {&group_id, 1});
  }

  // Spreads the partition over a new store by the next bits of its digests, and takes those parts in turn.
  void split(const DigestStore& store, std::size_t partition, unsigned used_bits, AfterReading after,
             unsigned worker) {
    DigestStore parts(store.arena(), store.width(), std::size_t{1} << kSplitBits);
    {
      DigestStore::Writer writer(parts, used_bits);
      DigestStore::Reader reader(store, partition);
      for (firsts_.resize(0); reader.read(firsts_, batch_records()); firsts_.resize(0)) {
        writer.add(firsts_.digests(), firsts_.group_ids);
        if (after == AfterReading::release) reader.release();
      }
      writer.finish();
    }
    for (std::size_t part = 0; part < parts.partitions(); ++part)
      process(parts, part, used_bits + kSplitBits, AfterReading::release, worker);
  }

  std::size_t limit_;
  const VisitDistinct& visit_;
  Records firsts_;
  Records others_;
  RecordIndex by_digest_;
  RecordIndex by_pair_;
};

}  // namespace

void distinct_pass(Runtime& runtime, const DigestStore& store, AfterReading after,
                   const VisitDistinct& visit) {
  constexpr std::uint64_t kMinShare = 4 * kMiB;
  // A record, the visitor's copy of it, and up to four slots of the index.
  const std::uint64_t record_bytes = 2 * (8 * store.width() + 4) + 16;
  std::uint64_t largest = 0;
  for (std::size_t i = 0; i < store.partitions(); ++i) largest = std::max(largest, store.records_in(i));
  const std::uint64_t even_share = runtime.scratch_memory() / runtime.pool.size();
  const std::uint64_t share =
      std::max(kMinShare, std::min({largest * record_bytes, even_share, 1024 * kMiB}));
  const auto workers = static_cast<unsigned>(
      std::clamp<std::uint64_t>(runtime.scratch_memory() / share, 1, runtime.pool.size()));
  const auto used_bits = static_cast<unsigned>(std::countr_zero(store.partitions()));
  PerWorker states(runtime.pool, [&] { return Deduplicator(store.width(), share / record_bytes, visit); });
  const auto task = [&](std::size_t partition, unsigned worker) {
    states[worker].process(store, partition, used_bits, after, worker);
  };
  runtime.run_stage("sorting out repeats", store.partitions(), task, workers);
}

std::vector<std::uint64_t> count_distinct(Runtime& runtime, const DigestStore& store, std::size_t groups,
                                          const std::function<void(const DistinctRecords&)>& inspect) {
  std::vector<std::uint64_t> total(groups);
  PerWorker shares(runtime.pool, [&] { return total; });
  distinct_pass(runtime, store, AfterReading::keep, [&](const DistinctRecords& distinct, unsigned worker) {
    if (inspect) inspect(distinct);
    std::vector<std::uint64_t>& share = shares[worker];
    for (const std::uint32_t group_id : distinct.records.group_ids) ++share[group_id];
  });
  for (const auto& share : shares.take_all())
    std::ranges::transform(total, *share, total.begin(), std::plus());
  return total;
}

}  // namespace bloomtool
