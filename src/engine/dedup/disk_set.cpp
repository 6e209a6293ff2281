#include "engine/dedup/disk_set.h"

#include <numeric>

#include "base/bits.h"
#include "base/error.h"
#include "runtime/records.h"

namespace bloomtool {
namespace {

// On disk a key is its size, its group and its bytes.
constexpr std::size_t kKeyHeader = 8;
constexpr std::size_t kKeysWindow = 256 * kKiB;
constexpr std::size_t kKeysGap = 4 * kKiB;
constexpr std::size_t kKeysAhead = 8;

std::uint64_t header_of(const DiskSet::Key& key) { return key.size | (std::uint64_t{key.group} << 32); }

void prefetch(const DiskSet::Key& key) {
  __builtin_prefetch(key.bytes);
  __builtin_prefetch(key.bytes + key.size);
}

bool are_same(const DiskSet::Key& a, const DiskSet::Key& b) {
  return header_of(a) == header_of(b) && std::memcmp(a.bytes, b.bytes, a.size) == 0;
}

}  // namespace

// A hash table in a file, from a digest to the places of the keys that have it. It is visited by batches in
// rising order, so neighbouring pages go in one read. A page is chosen by the digest's top bits.
class DiskIndex {
 public:
  struct Entry {
    std::uint64_t digest;
    std::uint64_t place;  // never 0
  };
  using Buffer = RawVector<Entry>;

  explicit DiskIndex(SpillFile& file) : file_(&file) {}

  struct Match {
    std::uint64_t place;
    std::uint64_t tag;
  };

  // Appends a match for each stored entry with a digest that is sought. A sought entry's `place` is any tag.
  // REQUIRES: here and below, the entries' digests do not fall.
  void find(std::span<const Entry> sought, Buffer& buffer, std::vector<Match>& matches) const {
    while (!sought.empty() && size_ > 0) {
      const std::size_t count = read_for(sought, buffer);
      const std::uint64_t first = page_of(sought[0].digest);
      for (const Entry& each : sought.first(count)) {
        probe(&buffer[(page_of(each.digest) - first) * kPageEntries], each.digest, [&](const Entry& held) {
          if (held.digest == each.digest) matches.push_back({held.place, each.place});
        });
      }
      sought = sought.subspan(count);
    }
  }

  void insert(std::span<const Entry> entries, Buffer& buffer) {
    if (entries.empty()) return;
    const auto bits = static_cast<unsigned>(std::bit_width((size_ + entries.size() - 1) / kMaxMeanEntries));
    if (size_ == 0 || bits > page_bits_) grow(bits - page_bits_, buffer);
    while (!entries.empty()) {
      const std::size_t count = read_for(entries, buffer);
      const std::uint64_t first = page_of(entries[0].digest);
      std::size_t done = 0;
      while (done < count &&
             put_in(&buffer[(page_of(entries[done].digest) - first) * kPageEntries], entries[done]))
        ++done;
      write_pages(first, buffer);
      size_ += done;
      entries = entries.subspan(done);
      if (done == count) continue;
      if (page_bits_ > bits + 4)
        fail(Fault::limit, "hundreds of different keys have one digest", "run it again");
      grow(1, buffer);
    }
  }

 private:
  static constexpr std::size_t kPageEntries = 256;
  static constexpr std::size_t kIndexPageBytes = kPageEntries * sizeof(Entry);
  // At this mean a page is full once in 100,000, and the table then grows early.
  static constexpr std::size_t kMaxMeanEntries = 192;
  static constexpr std::size_t kWindowPages = 64;
  // Reading a page in vain costs about as much as a system call.
  static constexpr std::size_t kWidestGap = 2;

  // A page is itself a table, probed from the digest's low bits on. Calls visit(entry) for each before the
  // first empty one, and returns that; or null if the page is full.
  template <typename Visit>
  static Entry* probe(Entry* page, std::uint64_t digest, Visit visit) {
    // The lowest byte is not the digest's own: its users shift a partition's bits out at the top.
    for (std::size_t step = 0; step < kPageEntries; ++step) {
      Entry* const entry = page + ((digest >> 8) + step) % kPageEntries;
      if (entry->place == 0) return entry;
      visit(*entry);
    }
    return nullptr;
  }

  static bool put_in(Entry* page, const Entry& entry) {
    Entry* const empty = probe(page, entry.digest, [](const Entry&) {});
    if (empty != nullptr) *empty = entry;
    return empty != nullptr;
  }

  std::uint64_t page_of(std::uint64_t digest) const { return (digest >> 1) >> (63 - page_bits_); }

  // Reads the pages of as many of the first entries as lie close together, and returns their number.
  std::size_t read_for(std::span<const Entry> entries, Buffer& buffer) const {
    const std::uint64_t first = page_of(entries[0].digest);
    std::uint64_t last = first;
    std::size_t count = 1;
    for (; count < entries.size(); ++count) {
      const std::uint64_t page = page_of(entries[count].digest);
      if (page > last + kWidestGap || page >= first + kWindowPages) break;
      last = page;
    }
    read_pages(first, last - first + 1, buffer);
    return count;
  }

  void read_pages(std::uint64_t first, std::uint64_t count, Buffer& buffer) const {
    buffer.resize(count * kPageEntries);
    const std::size_t bytes = count * kIndexPageBytes;
    // What has never been written may lie beyond the file's end.
    const std::size_t got =
        size_ == 0 ? 0 : file_->file().read_at(buffer.data(), bytes, start_ + first * kIndexPageBytes);
    std::fill(buffer.begin() + static_cast<std::ptrdiff_t>(got / sizeof(Entry)), buffer.end(), Entry{});
  }

  void write_pages(std::uint64_t first, const Buffer& buffer) const {
    file_->file().write_at({reinterpret_cast<const char*>(buffer.data()), buffer.size() * sizeof(Entry)},
                           start_ + first * kIndexPageBytes);
  }

  // The old pages are left unused, which at most doubles the file.
  void grow(unsigned more_bits, Buffer& buffer) {
    const DiskIndex old = *this;
    page_bits_ += more_bits;
    start_ = file_->reserve(kIndexPageBytes << page_bits_);
    const std::uint64_t old_pages = size_ == 0 ? 0 : std::uint64_t{1} << old.page_bits_;
    const std::uint64_t step = std::min(old_pages, std::max<std::uint64_t>(kWindowPages >> more_bits, 1));
    Buffer spread;
    for (std::uint64_t first = 0; first < old_pages; first += step) {
      old.read_pages(first, step, buffer);
      spread.assign(buffer.size() << more_bits, Entry{});
      for (const Entry& entry : buffer) {
        if (entry.place != 0)
          put_in(&spread[(page_of(entry.digest) - (first << more_bits)) * kPageEntries], entry);
      }
      write_pages(first << more_bits, spread);
    }
  }

  SpillFile* file_;
  std::uint64_t start_ = 0;
  unsigned page_bits_ = 0;
  std::uint64_t size_ = 0;
};

class DiskSet::Worker {
 public:
  explicit Worker(SpillFile& stored) : stored_(&stored) {}

  void insert(std::span<const Key> keys, DiskIndex& index) {
    keys_ = keys;
    sort_by_digest();
    keep_first_of_each();
    matches_.clear();
    index.find(entries_, pages_, matches_);
    check_matches();
    store_new_keys();
    index.insert(entries_, pages_);
    // One key may fill a batch, and come to each worker in turn.
    if (keys.size() > 32 * kKiB) *this = Worker(*stored_);
  }

 private:
  // An entry's place is the number of its key, until that is stored. Equal digests stay in input order.
  void sort_by_digest() {
    const auto shift =
        static_cast<unsigned>(std::countl_zero(std::min<std::uint64_t>(keys_.size(), 64 * kKiB)));
    starts_.assign((UINT64_MAX >> shift) + 2, 0);
    for (const Key& key : keys_) ++starts_[((key.digest << kPartitionBits) >> shift) + 1];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    entries_.resize(keys_.size());
    for (std::size_t number = 0; number < keys_.size(); ++number) {
      const std::uint64_t digest = keys_[number].digest << kPartitionBits;
      entries_[starts_[digest >> shift]++] = {digest, number};
    }
    const auto is_before = [](const DiskIndex::Entry& a, const DiskIndex::Entry& b) {
      return std::tie(a.digest, a.place) < std::tie(b.digest, b.place);
    };
    // Most cells have one entry or none.
    for (std::size_t i = 1; i < entries_.size(); ++i) {
      if (entries_[i].digest >= entries_[i - 1].digest) continue;
      const std::uint64_t cell = entries_[i].digest >> shift;
      std::sort(entries_.begin() + (cell > 0 ? starts_[cell - 1] : 0), entries_.begin() + starts_[cell],
                is_before);
      i = starts_[cell] - 1;
    }
  }

  void keep_first_of_each() {
    std::size_t kept = 0;
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      if (i + kKeysAhead + 1 < entries_.size() &&
          entries_[i + kKeysAhead].digest == entries_[i + kKeysAhead + 1].digest) {
        prefetch(keys_[entries_[i + kKeysAhead].place]);
        prefetch(keys_[entries_[i + kKeysAhead + 1].place]);
      }
      const DiskIndex::Entry entry = entries_[i];
      bool is_first = true;
      for (std::size_t earlier = kept; is_first && earlier-- > 0 && entries_[earlier].digest == entry.digest;)
        is_first = !are_same(keys_[entries_[earlier].place], keys_[entry.place]);
      if (is_first) entries_[kept++] = entry;
    }
    entries_.resize(kept);
    is_held_.assign(keys_.size(), 0);
  }

  // In the order of the file, so that one read serves the keys that lie close together.
  void check_matches() {
    std::ranges::sort(matches_, {}, &DiskIndex::Match::place);
    for (std::size_t first = 0, end = 0; first < matches_.size(); first = end) {
      const std::uint64_t start = matches_[first].place;
      std::uint64_t stop = start;
      for (; end < matches_.size() && matches_[end].place <= stop + kKeysGap && stop - start < kKeysWindow;
           ++end)
        stop = std::max(stop, matches_[end].place + kKeyHeader + keys_[matches_[end].tag].size);
      bytes_.resize(stop - start);
      const std::size_t got = stored_->file().read_at(bytes_.data(), bytes_.size(), start);
      for (std::size_t i = first; i < end; ++i) {
        if (i + kKeysAhead < matches_.size()) prefetch(keys_[matches_[i + kKeysAhead].tag]);
        const Key& key = keys_[matches_[i].tag];
        const std::size_t at = matches_[i].place - start;
        is_held_[matches_[i].tag] |= static_cast<std::uint8_t>(
            at + kKeyHeader + key.size <= got && load<std::uint64_t>(&bytes_[at]) == header_of(key) &&
            std::memcmp(bytes_.data() + at + kKeyHeader, key.bytes, key.size) == 0);
      }
    }
  }

  // Leaves the entries of the new keys, with their places.
  void store_new_keys() {
    std::erase_if(entries_, [&](const DiskIndex::Entry& entry) { return is_held_[entry.place] != 0; });
    for (std::size_t first = 0, end = 0; first < entries_.size(); first = end) {
      std::size_t size = 0;
      for (; end < entries_.size() && size < kKeysWindow; ++end)
        size += kKeyHeader + keys_[entries_[end].place].size;
      bytes_.resize(size);
      const std::uint64_t start = stored_->reserve(size);
      for (std::size_t i = first, at = 0; i < end; ++i) {
        if (i + kKeysAhead < entries_.size()) prefetch(keys_[entries_[i + kKeysAhead].place]);
        const Key& key = keys_[std::exchange(entries_[i].place, start + at)];
        *key.is_new = 1;
        store(&bytes_[at], header_of(key));
        std::memcpy(bytes_.data() + at + kKeyHeader, key.bytes, key.size);
        at += kKeyHeader + key.size;
      }
      stored_->file().write_at({bytes_.data(), size}, start);
    }
    if (bytes_.capacity() > 4 * kKeysWindow) RawVector<char>().swap(bytes_);
  }

  SpillFile* stored_;
  std::span<const Key> keys_;
  std::vector<std::uint32_t> starts_;
  DiskIndex::Buffer entries_;
  DiskIndex::Buffer pages_;
  std::vector<DiskIndex::Match> matches_;
  std::vector<std::uint8_t> is_held_;
  RawVector<char> bytes_;
};

DiskSet::DiskSet(const std::string& temp_dir, unsigned threads)
    : keys_(temp_dir), pages_(temp_dir), indexes_(kPartitions, DiskIndex(pages_)) {
  // No key has the place 0.
  keys_.reserve(kKeyHeader);
  for (unsigned worker = 0; worker < threads; ++worker) workers_.push_back(std::make_unique<Worker>(keys_));
}

DiskSet::~DiskSet() = default;

void DiskSet::insert(std::span<const Key> keys, unsigned worker) {
  if (!keys.empty()) workers_[worker]->insert(keys, indexes_[partition_of(keys[0].digest)]);
}

}  // namespace bloomtool
