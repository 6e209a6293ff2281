#include "engine/dedup/disk_index.h"

#include "base/error.h"

namespace bloomtool {
namespace {

constexpr std::size_t kPageEntries = 256;
constexpr std::size_t kIndexPageBytes = kPageEntries * sizeof(DiskIndex::Entry);
// At this mean a page is full once in 100,000, and the table then grows early.
constexpr std::size_t kMaxMeanEntries = 192;
constexpr std::size_t kWindowPages = 64;
// Reading a page in vain costs about as much as a system call.
constexpr std::size_t kWidestGap = 2;

// A page is itself a table, probed from the digest's low bits on. Calls visit(entry) for each before the
// first empty one, and returns that; or null if the page is full.
template <typename Visit>
DiskIndex::Entry* probe(DiskIndex::Entry* page, std::uint64_t digest, Visit visit) {
  // The lowest byte is not the digest's own: its users shift a partition's bits out at the top.
  for (std::size_t step = 0; step < kPageEntries; ++step) {
    DiskIndex::Entry* const entry = page + ((digest >> 8) + step) % kPageEntries;
    if (entry->place == 0) return entry;
    visit(*entry);
  }
  return nullptr;
}

bool put_in(DiskIndex::Entry* page, const DiskIndex::Entry& entry) {
  DiskIndex::Entry* const empty = probe(page, entry.digest, [](const DiskIndex::Entry&) {});
  if (empty != nullptr) *empty = entry;
  return empty != nullptr;
}

}  // namespace

void DiskIndex::read_pages(std::uint64_t first, std::uint64_t count, Buffer& buffer) const {
  buffer.resize(count * kPageEntries);
  const std::size_t bytes = count * kIndexPageBytes;
  // What has never been written may lie beyond the file's end.
  const std::size_t got =
      size_ == 0 ? 0 : file_->file().read_at(buffer.data(), bytes, start_ + first * kIndexPageBytes);
  std::fill(buffer.begin() + static_cast<std::ptrdiff_t>(got / sizeof(Entry)), buffer.end(), Entry{});
}

void DiskIndex::write_pages(std::uint64_t first, const Buffer& buffer) const {
  file_->file().write_at({reinterpret_cast<const char*>(buffer.data()), buffer.size() * sizeof(Entry)},
                         start_ + first * kIndexPageBytes);
}

std::size_t DiskIndex::read_for(std::span<const Entry> entries, Buffer& buffer) const {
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

void DiskIndex::find(std::span<const Entry> sought, Buffer& buffer, std::vector<Match>& matches) const {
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

void DiskIndex::insert(std::span<const Entry> entries, Buffer& buffer) {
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

// The old pages are left unused, which at most doubles the file.
void DiskIndex::grow(unsigned more_bits, Buffer& buffer) {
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

}  // namespace bloomtool
