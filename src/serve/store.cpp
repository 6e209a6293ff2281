// The store's keys: finding, changing and replacing them. upkeep.cpp has what it does by itself.

#include "serve/store.h"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

#include "base/text.h"
#include "os/output.h"

namespace bloomtool {
namespace {

// A lookup looks at the file again after the first. While a new one is read, the old filter answers until
// the second.
constexpr std::chrono::milliseconds kLookAgain{100};
constexpr std::chrono::milliseconds kLongestStale{1000};
constexpr std::chrono::seconds kLongestIdle{10};

// A filter takes about this much beside its bits.
constexpr std::uint64_t kEntryBytes = 2 * kKiB;

}  // namespace

void Store::require_memory_for(std::uint64_t bytes) {
  const auto fits = [&] { return bytes <= options.max_memory && used_memory_ <= options.max_memory - bytes; };
  if (fits()) return;
  const Clock::time_point lately = Clock::now() - kLongestIdle;
  for (auto& [key, entry] : entries_) {
    if (bytes > options.max_memory || entry.checked > lately || floor_state.claimed.contains(key)) continue;
    entry.filter.reset();
    charge(entry);
  }
  if (fits()) return;
  throw Error(Fault::limit,
              {"the filters take {}, and {} more would pass the limit of {}", human_bytes(used_memory_),
               human_bytes(bytes), human_bytes(options.max_memory)},
              {"delete some, or raise {}", setting::kMaxMemory}, ENOMEM);
}

void Store::require_writable() {
  if (options.read_only) throw Error(Fault::request, "the server is read-only", {}, EROFS);
  syncer.require_sound();
}

void Store::charge(Entry& entry) {
  const std::uint64_t bytes = (entry.filter ? kEntryBytes + entry.filter->set().bits.data_bytes() : 0) +
                              (entry.upload ? kEntryBytes + entry.upload->bytes.pages.size() : 0);
  used_memory_ += bytes - std::exchange(entry.memory, bytes);
}

bool Store::is_expired(const std::string& key) const {
  const auto found = entries_.find(key);
  return found != entries_.end() && found->second.log.expiry != 0 &&
         found->second.log.expiry <= unix_milliseconds() &&
         stamp_if_there(path_of(key)) == found->second.stamp;
}

ServedFilter* Store::find(Floor& floor, const std::string& key, bool is_strict) {
  const auto found = entries_.find(key);
  if (found != entries_.end() && found->second.filter && !is_expired(key)) {
    Entry& entry = found->second;
    const Clock::time_point recent = is_strict ? floor.start : floor.start - kLookAgain;
    if (entry.checked < recent && stamp_if_there(path_of(key)) == entry.stamp) entry.checked = Clock::now();
    if (floor.is_claimed(key) ? !is_strict && entry.checked >= Clock::now() - kLongestStale
                              : entry.checked >= recent)
      return entry.filter.get();
  }
  const Floor::Claim claim(floor, {key});
  return load(floor, key);
}

ServedFilter* Store::load(Floor& floor, const std::string& key) {
  const Clock::time_point now = Clock::now();
  const std::optional<std::uint64_t> stamp = stamp_if_there(path_of(key));
  if (const Upload* partial = upload(key); partial != nullptr && !stamp) partial->bytes.fail_partial();
  if (!stamp) {
    evict(floor, key);
    require_absent(options.folder, key);
    return nullptr;
  }
  Entry& entry = entries_[key];
  if (!is_expired(key) && (entry.stamp != stamp || (!entry.filter && !entry.failure)))
    reload(floor, key, *stamp);
  if (is_expired(key)) {
    if (options.read_only) return nullptr;
    floor.aside([&] { remove_if_unchanged(path_of(key), *stamp); });
    evict(floor, key);
    return load(floor, key);
  }
  entry.checked = now;
  if (!entry.filter && entry.failure) throw Error(*entry.failure);
  return entry.filter.get();
}

void Store::reload(Floor& floor, const std::string& key, std::uint64_t stamp) {
  const std::string path = path_of(key);
  Entry& entry = entries_[key];
  const std::uint64_t bytes = kEntryBytes + (is_regular_file(path) ? std::filesystem::file_size(path) : 0);
  if (bytes > entry.memory) require_memory_for(bytes - entry.memory);
  Entry next{stamp, {}, Clock::now()};
  try {
    floor.aside([&] {
      OpenedFilter opened = read_served(path);
      next.log = opened.log;
      next.filter = std::make_unique<ServedFilter>(std::move(opened));
    });
  } catch (const Error& failure) {
    // Anything else may pass, and so is tried again.
    if (failure.fault() != Fault::bad_filter && failure.fault() != Fault::unsupported) throw;
    if (entry.filter) options.complain({"the old filter stays in use: {}", failure.cause()});
    next = {stamp, {}, next.read_at, {}, std::move(entry.filter), failure};
  }
  if (next.log.torn_bytes > 0) options.complain(torn_log_warning(printable(path), next.log));
  next.memory = entry.memory;
  std::swap(entry, next);
  charge(entry);
  if (next.filter) floor.aside([&] { next = {}; });
}

void Store::evict(Floor& floor, const std::string& key) {
  auto node = entries_.extract(key);
  if (!node) return;
  used_memory_ -= node.mapped().memory;
  // Giving a large filter's memory back takes a while.
  if (floor.pace != Floor::Pace::event_loop) floor.aside([&] { node = {}; });
}

// Every other program that changes a file holds its lock from before it reads it.
File Store::lock_file(const std::string& key, const Entry& entry) const {
  const std::string path = path_of(key);
  File file = open_for_writing(path, O_RDWR, printable(path));
  if (!file.try_lock() || file.stamp() != entry.stamp)
    fail(Fault::mismatch, {"another program is changing {}", file.name()}, "try again");
  return file;
}

void Store::append(Floor& floor, const std::string& key, Deed deed, LogWords words) {
  Entry& entry = entries_.at(key);
  if (entry.failure) throw Error(*entry.failure);
  File file = lock_file(key, entry);
  if (!entry.is_name_synced) {
    if (!entry.filter->set().provenance.is_native())
      fail(Fault::unsupported, {"{} is in another system's format, and so takes no changes", file.name()});
    refuse_link(path_of(key));
    file.truncate(entry.log.end);  // of a torn record
  }
  const std::string record = words.empty() ? "" : log_record(deed, words);
  try {
    file.write_at(record, entry.log.end);
    if (deed != Deed::expire && !words.empty()) {
      // If it fails half way, it is read again.
      std::unique_ptr<ServedFilter> changing = std::move(entry.filter);
      changing->apply(deed, words);
      entry.filter = std::move(changing);
      entry.log.has_changes = true;
      charge(entry);
    }
  } catch (...) {
    file.truncate(entry.log.end);
    entry.stamp = file.stamp();
    throw;
  }
  entry.stamp = file.stamp();
  entry.log.end += record.size();
  file.unlock();
  // Even with nothing written, an answer may rest on another client's change that is not yet safe.
  syncer.add(key, std::move(file), !std::exchange(entry.is_name_synced, true));
  floor.has_written = true;
}

std::optional<Answers> Store::change(Floor& floor, const std::string& key, Deed deed, Keys keys) {
  require_writable();
  ServedFilter* const filter = find(floor, key, true);
  if (filter == nullptr) return std::nullopt;
  std::vector<std::uint64_t> words;
  Answers answers = filter->plan(deed, keys, words);
  if (deed == Deed::add && !words.empty() && !filter->set().bits.layout->traits().only_sets_bits) {
    // There must be room for it to double, and the claim keeps it from being let go to make that room.
    const Floor::Claim claim(floor, {key});
    require_memory_for(filter->set().bits.data_bytes() + 8 * words.size());
  }
  append(floor, key, deed, words);
  return answers;
}

void Store::set_expiry(Floor& floor, const std::string& key, std::int64_t time) {
  require_writable();
  const auto word = static_cast<std::uint64_t>(time);
  append(floor, key, Deed::expire, {&word, 1});
  entries_.at(key).log.expiry = time;
}

bool Store::exists(const std::string& key) {
  return upload(key) != nullptr || (stamp_if_there(path_of(key)) && !is_expired(key));
}

std::vector<std::string> Store::keys(Floor& floor) {
  // These come first, since they may be removed and forgotten while the folder is listed.
  const std::set<std::string> expired = expired_keys();
  std::vector<std::string> all;
  floor.aside([&] { all = keys_in(options.folder); });
  std::erase_if(all, [&](const std::string& key) { return expired.contains(key); });
  for (const auto& [key, entry] : entries_) {
    if (entry.upload && !stamp_if_there(path_of(key))) all.push_back(key);
  }
  return all;
}

void Store::install(Floor& floor, const std::string& key, const FilterSet& set) {
  require_writable();
  const Entry& entry = entries_[key];
  const std::uint64_t bytes = kEntryBytes + set.bits.data_bytes();
  require_memory_for(bytes - std::min(bytes, entry.memory));
  if (entry.stamp) refuse_link(path_of(key));
  const File lock = entry.stamp ? lock_file(key, entry) : File();
  floor.aside([&] {
    Draft draft(options.folder, key, set, entry.log.expiry);
    // Small new files are synced later, many at once. Their loss in a power cut harms nothing else.
    if (entry.stamp || bytes > kMiB) draft.file.sync();
    draft.publish(entry.stamp);
    syncer.add(key, std::move(draft.file), true);
  });
  floor.has_written = true;
  evict(floor, key);
  load(floor, key);
}

void Store::remove(Floor& floor, const std::vector<std::string>& keys) {
  floor.aside([&] {
    for (const std::string& key : keys) {
      if (stamp_if_there(path_of(key))) std::filesystem::remove(path_of(key));
    }
    folder.sync();
  });
  for (const std::string& key : keys) evict(floor, key);
}

void Store::rename(Floor& floor, const std::string& from, const std::string& to) {
  require_writable();
  if (const Upload* partial = upload(from)) partial->bytes.fail_partial();
  refuse_link(path_of(from));
  floor.aside([&] {
    // The syncer knows a file by its key, which may soon be another's.
    File::open(path_of(from)).sync();
    std::filesystem::rename(path_of(from), path_of(to));
    folder.sync();
  });
  evict(floor, from);
  evict(floor, to);
  note_log(to);
}

void Store::start_upload(Floor& floor, const std::string& key, std::string header, std::uint64_t bytes) {
  evict(floor, key);
  require_memory_for(kEntryBytes + std::min(bytes, UINT64_MAX / 2));
  auto partial = std::make_unique<Upload>(Upload{std::move(header), DumpBytes(bytes)});
  entries_[key].upload = std::move(partial);
  charge(entries_[key]);
}

Upload* Store::upload(const std::string& key) {
  const auto found = entries_.find(key);
  return found != entries_.end() ? found->second.upload.get() : nullptr;
}

}  // namespace bloomtool
