#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/lookup/lookup.h"
#include "keys/data_request.h"
#include "keys/key_normaliser.h"
#include "keys/key_source.h"
#include "runtime/alarm.h"

namespace bloomtool {

// The filter that answers a scan's batches. Another may take its place from some chunk on, so that no answer
// from the new one comes before one from the old. Threads may share it.
class LookupFeed {
 public:
  struct Stage {
    std::shared_ptr<Lookup> lookup;
    std::uint64_t number = 0;  // no two filters have the same
    std::uint64_t first_chunk = 0;
  };

  // The arguments are those of a Lookup.
  explicit LookupFeed(OpenedFilter first, const std::vector<std::string>& group_names = {})
      : stages_{{std::make_shared<Lookup>(std::move(first), group_names)}} {}

  Stage latest() const;
  Stage for_chunk(std::uint64_t chunk);
  // Releases the filters that only earlier chunks used. Later batches of such a chunk get the next filter.
  void leave_before(std::uint64_t chunk);
  void replace(std::shared_ptr<Lookup> next);

 private:
  void drop_old_stages();

  mutable std::mutex mutex_;
  std::deque<Stage> stages_;
  std::uint64_t left_chunks_ = 0;
  std::uint64_t unseen_chunk_ = 0;  // the first that has not been asked for, nor has any after it
};

// The filter that a command asks, which may follow its file from one version to the next.
class AskedFilter : public LookupFeed {
 public:
  // Throws for a name that is no group's.
  AskedFilter(OpenedFilter first, std::vector<std::string> group_names, RuleChoices choices);

  struct Watch {
    std::string path;
    std::string format;
    std::optional<std::uint64_t> stamp;  // from before it was first opened
    KeyRules rules;                      // that the keys are read by
    Notify notify;
    Notify complain;
  };
  // Starts to watch the file: it moves to each valid replacement, and complains of any other. REQUIRES: all
  // the bits are loaded.
  void follow(Watch watch);

 private:
  void look_again();
  void reload();

  std::vector<std::string> group_names_;
  RuleChoices choices_;
  Watch watch_;
  std::optional<Message> complaint_;  // about the file as it was last seen, not yet told
  Alarm alarm_{[this] { look_again(); }};
};

// A filter may hold a key in another spelling than the one that is asked. A TSV's field loses its quotes even
// where they were part of a title. The first release stored a plain sigma for a final one, and kept
// byte-order marks; and both releases of version 1 kept some of a TSV's quotes. Such a key is looked up a
// second time.

class OtherSpelling {
 public:
  OtherSpelling(const Provenance& provenance, const KeyRules& rules);

  bool tries_unquoted() const { return tries_unquoted_; }
  // False if no key can have another spelling. `has_quotes` says whether any key may be quoted.
  bool may_apply(bool has_quotes) const {
    return normaliser_.has_two_spellings() || (tries_unquoted_ && has_quotes);
  }
  // The other spelling of a key as it was written, ready to hash.
  std::optional<std::string> of(std::string_view written) const {
    return normaliser_.other_spelling(written, tries_unquoted_);
  }
  // Those of a batch, with the keys that reading took quotes or a byte-order mark off.
  std::vector<LiteralKey> all_in(const KeyBatch& batch) const;

 private:
  KeyNormaliser normaliser_;
  bool tries_unquoted_;
  bool tries_literal_;
};

// Has the source's scan give a key's other spelling wherever the filter holds only that. The feed must
// outlive the scan.
void try_other_spellings(KeySource& source, const LookupFeed& feed);

}  // namespace bloomtool
