#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "format/redisbloom.h"
#include "serve/floor.h"
#include "serve/folder.h"
#include "serve/served_filter.h"
#include "serve/syncer.h"

namespace bloomtool {

// A dump whose chunks are still coming.
struct Upload {
  std::string header;
  DumpBytes bytes;
};

inline std::int64_t unix_milliseconds() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}

// The keys of a folder. A key is its file, and a change is appended to that before it is made in memory, so
// the filters here are only a cache. Calls are made with the floor.
class Store {
 public:
  explicit Store(ServeOptions own_options);

  std::string path_of(std::string_view key) const { return options.folder + "/" + file_of_key(key); }
  std::uint64_t used_memory() const { return used_memory_; }
  // To make room, it lets go of the filters that no one has asked lately.
  void require_memory_for(std::uint64_t bytes);
  void require_writable();

  // Null for a missing key. The filter lasts until the floor is given up. Unless `is_strict`, it may be up to
  // a second behind its file.
  ServedFilter* find(Floor& floor, const std::string& key, bool is_strict = false);
  // Nothing for a missing key.
  std::optional<Answers> change(Floor& floor, const std::string& key, Deed deed, Keys keys);
  bool exists(const std::string& key);
  std::vector<std::string> keys(Floor& floor);

  // The rest are for a caller that has claimed the keys. This filter lasts as long as the claim.
  ServedFilter* load(Floor& floor, const std::string& key);
  // Replaces the file that load() has found, if any, and keeps its expiry.
  void install(Floor& floor, const std::string& key, const FilterSet& set);
  void remove(Floor& floor, const std::vector<std::string>& keys);
  void rename(Floor& floor, const std::string& from, const std::string& to);
  // Until install(), the key exists and answers with errors. REQUIRES: it has no file.
  void start_upload(Floor& floor, const std::string& key, std::string header, std::uint64_t bytes);
  Upload* upload(const std::string& key);
  // As in LogState. REQUIRES: the key has just been loaded.
  std::int64_t expiry(const std::string& key) const { return entries_.at(key).log.expiry; }
  void set_expiry(Floor& floor, const std::string& key, std::int64_t time);

  // Folds logs into their filters: all, or only the long ones.
  void fold(Floor& floor, bool wants_all);
  // The last call.
  void close();

  const ServeOptions options;
  const File folder;
  Floor::Shared floor_state;
  Syncer syncer{folder, options.syncing};
  // The files that the latest dumps are read from, by their numbers, each with the size that it had.
  std::map<std::uint64_t, std::pair<std::shared_ptr<File>, std::uint64_t>> dumps;
  std::uint64_t dumps_made = 0;
  std::atomic<bool> is_folding = false;

 private:
  struct Entry {
    std::optional<std::uint64_t> stamp;  // of the file that `log` describes
    LogState log;
    Clock::time_point read_at{};  // since then, only this server has written to the file
    Clock::time_point checked{};  // when the file last had that stamp
    std::unique_ptr<ServedFilter> filter{};
    std::optional<Error> failure{};  // beside a filter, that of the file that was to replace it
    std::unique_ptr<Upload> upload{};
    std::uint64_t memory = 0;
    bool is_name_synced = false;
  };
  struct Folded;

  bool is_expired(const std::string& key) const;
  std::set<std::string> expired_keys() const;
  void note_log(const std::string& key);
  void reload(Floor& floor, const std::string& key, std::uint64_t stamp);
  void charge(Entry& entry);
  void evict(Floor& floor, const std::string& key);
  File lock_file(const std::string& key, const Entry& entry) const;
  void append(Floor& floor, const std::string& key, Deed deed, LogWords words);
  void publish(Floor& floor, Folded& folded);
  void remove_expired(Floor& floor);
  void tick();

  std::unordered_map<std::string, Entry> entries_;
  std::uint64_t used_memory_ = 0;
  Alarm ticker_{[this] { tick(); }};
};

}  // namespace bloomtool
