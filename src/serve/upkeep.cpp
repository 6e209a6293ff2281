// What the store does by itself: starting, folding logs into their filters, and removing what has expired.

#include <unistd.h>

#include <filesystem>

#include "base/text.h"
#include "serve/store.h"

namespace bloomtool {
namespace {

// A log is folded once it is longer than its filter and than this, so a key is rewritten a few times at most.
constexpr std::uint64_t kLeastFoldBytes = 256 * kKiB;

}  // namespace

Store::Store(ServeOptions own_options)
    : options(std::move(own_options)), folder(File::open(options.folder + "/")) {
  if (!options.read_only) {
    if (!folder.try_lock()) fail(Fault::request, {"another server has the folder {}", folder.name()});
    if (access(options.folder.c_str(), W_OK) != 0)
      fail_system("write", folder.name(), {"to answer lookups alone, give {}", setting::kReadOnly});
    std::filesystem::remove_all(drafts_folder(options.folder));
  }
  for (const std::string& key : keys_in(options.folder)) note_log(key);
  if (!options.read_only) ticker_.set(Clock::now());
}

// A filter is read when it is first used, but its expiry must be known before that.
void Store::note_log(const std::string& key) try {
  const std::optional<std::uint64_t> stamp = stamp_if_there(path_of(key));
  if (is_native_file(path_of(key))) entries_[key] = {stamp, log_of(File::open(path_of(key))), Clock::now()};
} catch (const Error& failure) {
  options.complain(failure.cause());
}

struct Store::Folded {
  Clock::time_point start = Clock::now();
  std::optional<std::uint64_t> stamp;  // of the file before it was read
  std::uint64_t end = 0;               // of the log that was read
  std::unique_ptr<Draft> draft;
};

// It reads the files, and not the filters in memory, so that changes go on however long it takes.
void Store::fold(Floor& floor, bool wants_all) {
  constexpr std::size_t kMaxDrafts = 48;
  // No key with a file is this long, so claiming it keeps out only other folds.
  const Floor::Claim only_fold(floor, {std::string(kKiB, '/')});
  std::vector<std::string> keys;
  for (const auto& [key, entry] : entries_) {
    const LogState& log = entry.log;
    if (wants_all ? log.has_changes : log.end - log.start > std::max(log.start, kLeastFoldBytes))
      keys.push_back(key);
  }
  const Clock::time_point start = Clock::now();
  // One filter's failure does not keep the others from being folded.
  std::map<std::string, std::exception_ptr> failures;
  const auto attempt = [&](const std::string& key, const std::function<void()>& work) {
    try {
      work();
    } catch (const std::exception&) {
      failures[key] = std::current_exception();
    }
  };
  const auto draft = [this](const std::string& key) {
    Folded folded;
    folded.stamp = stamp_if_there(path_of(key));
    OpenedFilter filter = read_served(path_of(key));
    load_for_change(filter);
    folded.end = filter.log.end;
    folded.draft = std::make_unique<Draft>(options.folder, key, filter.set, filter.log.expiry);
    return folded;
  };
  while (!keys.empty()) {
    std::vector<Folded> batch;
    floor.aside([&] {
      for (std::uint64_t bytes = 0; !keys.empty() && batch.size() < kMaxDrafts && bytes < 16 * kMiB;
           keys.pop_back()) {
        attempt(keys.back(), [&] { batch.push_back(draft(keys.back())); });
        if (!batch.empty()) bytes += batch.back().draft->log.end;
      }
      if (batch.size() > kMaxSingleSyncs) folder.sync_file_system();
      for (const Folded& folded : batch) folded.draft->file.sync();
    });
    for (Folded& folded : batch) attempt(folded.draft->key, [&] { publish(floor, folded); });
    floor.aside([&] { batch.clear(); });
  }
  // A file that has been replaced or deleted meanwhile needs no fold.
  for (const auto& [key, failure] : failures) {
    const auto found = entries_.find(key);
    if (found == entries_.end() || found->second.read_at >= start) continue;
    if (found->second.stamp && found->second.stamp == own_stamp_of(path_of(key)))
      std::rethrow_exception(failure);
  }
}

void Store::publish(Floor& floor, Folded& folded) {
  Draft& draft = *folded.draft;
  floor.await({draft.key});
  const Floor::Claim claim(floor, {draft.key});
  const auto found = entries_.find(draft.key);
  if (found == entries_.end()) return;
  Entry& entry = found->second;
  if (!entry.stamp || entry.stamp != stamp_if_there(path_of(draft.key)) || is_link(path_of(draft.key))) {
    entry.log = {entry.log.end, entry.log.end, entry.log.expiry};  // none of it is this server's to fold
    return;
  }
  if (entry.stamp != folded.stamp && entry.read_at >= folded.start) return;
  const File old = lock_file(draft.key, entry);
  const std::uint64_t later = entry.log.end - std::min(entry.log.end, folded.end);
  std::optional<std::uint64_t> stamp;
  floor.aside([&] {
    // What has been logged meanwhile goes along.
    draft.file.write(old.bytes_at(folded.end, later));
    if (later > 0) draft.file.sync();
    stamp = draft.publish(entry.stamp);
  });
  if (!stamp) return;
  entry.stamp = stamp;
  entry.log = {draft.log.start, draft.log.end + later, entry.log.expiry, later > 0};
  entry.is_name_synced = false;
}

std::set<std::string> Store::expired_keys() const {
  std::set<std::string> expired;
  for (const auto& [key, entry] : entries_) {
    if (entry.log.expiry != 0 && is_expired(key)) expired.insert(key);
  }
  return expired;
}

void Store::remove_expired(Floor& floor) {
  for (const std::string& key : expired_keys()) {
    if (!floor.is_claimed(key) && is_expired(key)) find(floor, key);
  }
}

void Store::tick() {
  Floor floor(floor_state, Floor::Pace::own_thread);
  std::chrono::seconds pause(1);
  try {
    remove_expired(floor);
    is_folding = true;
    fold(floor, false);
  } catch (const KeyIsClaimed&) {
    pause = std::chrono::seconds(2);  // for SAVE, which is folding
  } catch (const std::exception& failure) {
    options.complain(failure.what());
    pause = std::chrono::seconds(30);
  }
  is_folding = false;
  ticker_.set(Clock::now() + pause);
}

void Store::close() {
  ticker_.stop();
  if (options.read_only) return;
  syncer.finish();
  Floor floor(floor_state, Floor::Pace::own_thread);
  try {
    fold(floor, true);
  } catch (const Error& failure) {
    options.complain({"a log stays unfolded, with nothing lost: {}", failure.cause()});
  }
  std::filesystem::remove(drafts_folder(options.folder));
}

}  // namespace bloomtool
