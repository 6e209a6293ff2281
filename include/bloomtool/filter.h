#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bloomtool/error.h"
#include "bloomtool/keys.h"
#include "bloomtool/settings.h"

namespace bloomtool {

// A set of keys that may answer "present" wrongly, but never "absent".
//
// Copies share a filter, and any number of threads may ask it at once. It does not change, unless it is a
// WritableFilter or a copy of one. Its key rules (trimming, case, normal form, parts and key type) apply to
// every key. Every failure throws a FilterError, which is a std::runtime_error; what a caller's own function
// throws is passed on.
class __attribute__((visibility("default"))) Filter {
 public:
  // One group, named "all", whose false-positive rate is at most p. Keys are text, under the default rules.
  static Filter build(const std::vector<std::string>& keys, double p = 0.01);
  // Any file or folder that the bloomtool program recognises. Its stored key rules apply to every lookup.
  // If the file is later overwritten in place, a lookup gives the answer of the file as it was, or throws.
  static Filter open(const std::string& path);
  // The same with settings. `format`, `key_type`, `trim` and `ignore_case` say what another system's file
  // does not. `shared` maps the file, so that processes share its memory: it must then be replaced only by
  // renaming.
  static Filter open_with(const std::string& path, const Settings& settings);
  // A checked copy of what to_bytes() gave, or of a filter file. It takes open_with()'s settings but
  // `shared`.
  static Filter from_bytes(std::string_view bytes, const Settings& settings = {});

  // For a filter that was opened from a path: if the file has been replaced since, the new filter, checked
  // whole and opened with the same settings; otherwise nothing. This one stays as it is, also when a damaged
  // file makes the call throw. While the file is the same, it costs a look at its status.
  [[nodiscard]] std::optional<Filter> reloaded(const Settings& settings = {}) const;

  // Replaces `path` atomically, in the format that the filter came in. Another system's format holds one
  // group a file, so with groups `path` is a folder. It takes turns with other writers. It throws for a file
  // that is no filter, for one that has keys if this filter has none, and for the file that this filter was
  // opened from or saved to if that has changed since.
  void save(const std::string& path) const;
  // The same with settings. `force` replaces those files too.
  void save(const std::string& path, const Settings& settings) const;
  // The file that save() writes. With `keep_rules`, a filter in another system's format is wrapped so that
  // from_bytes() gives back its key rules and all its groups. `format` is refused unless it is the filter's.
  std::string to_bytes(const Settings& settings = {}) const;

  // False only if the key is certainly absent from every group.
  bool may_contain(std::string_view key) const;
  // The names of the groups that may hold the key.
  std::vector<std::string> groups_of(std::string_view key) const;
  // 1 or 0 for each key, as may_contain() says. `group`, which may be repeated, asks only that group.
  std::vector<std::uint8_t> may_contain_each(const KeyArray& keys, const Settings& settings = {}) const;

  // A new filter with the keys of either, or of both, group by group. The two must be classic, blocked,
  // removable or exact, and alike in size, hash, seed and key rules: build them with one `capacity`. An
  // overfull union is refused, or with `force` warned of.
  [[nodiscard]] Filter union_with(const Filter& other, const Settings& settings = {}) const;
  [[nodiscard]] Filter intersection_with(const Filter& other, const Settings& settings = {}) const;
  // A new filter with the other groups, as `bloomtool drop-group` makes it.
  [[nodiscard]] Filter without_groups(const std::vector<std::string>& names,
                                      const Settings& settings = {}) const;

  // Checks every byte, and gives the JSON of `bloomtool info --json`.
  std::string info() const;
  // "bloomtool", or the name of another system's format.
  std::string format() const;
  // Above 1 for keys of several columns. Such a key is given with tabs between its parts.
  std::size_t key_parts() const;

 private:
  friend class Builder;
  friend class WritableFilter;
  struct State;
  [[gnu::visibility("hidden")]] explicit Filter(std::shared_ptr<State> state);
  [[gnu::visibility("hidden")]] State& state() const;

  std::shared_ptr<State> state_;
};

// A filter that takes more keys. Any number of threads may insert and look up at once, and once an insert has
// returned its keys are found. Inserts take turns. In a classic or blocked filter lookups do not wait for
// them, unless they add a group.
//
// Any filter in bloomtool's own format can be inserted into, but for fuse, ribbon and map. Keys that would
// take a group clearly past its capacity are refused with Fault::full, and none of that call's keys goes in;
// with `force` there is a warning instead. Short of that there is one warning once the group's rate is above
// p. For a filter with groups, `group` names that of all the keys, unless they have their own.
class __attribute__((visibility("default"))) WritableFilter : public Filter {
 public:
  // Starts from a copy, so that no other Filter and no file changes. A filter that is moved in and has no
  // other owner is not copied. Copies of a WritableFilter share it; WritableFilter(Filter(other)) is a filter
  // of its own.
  explicit WritableFilter(Filter filter);

  // One key. A long run of these on one thread, with no setting, is quicker in most filters.
  void insert(std::string_view key) {
    if (!try_leased_insert(key)) insert(key, Settings());
  }
  void insert(std::string_view key, const Settings& settings);
  // Many keys, on all threads. The array may be read more than once.
  void insert_each(const KeyArray& keys, const Settings& settings = {});
  // Nothing goes in until the stream has ended, except into a filter that grows or a window.
  void insert_stream(const KeyStream& keys, const Settings& settings = {});
  // Inserts in order, and gives 1 for each key that its group certainly did not hold just before. It needs up
  // to 25 bytes a key, whatever `max_memory` is. A removable filter refuses it, and so does one that merely
  // took the default rate, unless the setting `p` accepts that.
  std::vector<std::uint8_t> insert_new(const KeyArray& keys, const Settings& settings = {});

  // Takes each key out of an exact filter, or one copy out of a removable one, and gives their number. A key
  // that is certainly absent is refused with Fault::input, and then none goes out; with `force` it is passed
  // over. In a filter that was given a rate, a key that was never inserted can take another out. `p` is as
  // for insert_new. It needs up to 21 bytes a key.
  std::size_t remove(std::string_view key, const Settings& settings = {}) {
    return remove_each({&key, 1}, settings);
  }
  std::size_t remove_each(const KeyArray& keys, const Settings& settings = {});

 private:
  bool try_leased_insert(std::string_view key) noexcept;
};

// Makes filters as `bloomtool build` does, with the same bits.
class __attribute__((visibility("default"))) Builder {
 public:
  // Every option of `bloomtool build` but its output. `sizes_from` may be repeated. Those that say how to
  // read a file, such as `key`, `group` and `delimiter`, are for build_from() alone. `window` makes a filter
  // that keeps only its latest keys, as that of `bloomtool dedup`.
  explicit Builder(Settings settings = {});

  // Beside the filter these need `max_memory`; digests past that go to a nameless file in `temp_dir`.
  Filter build(const KeyArray& keys) const;
  Filter build_stream(const KeyStream& keys) const;
  // Tables or lists, as one data set. "-" is standard input.
  Filter build_from(const std::vector<std::string>& paths) const;

 private:
  Settings settings_;
};

}  // namespace bloomtool
