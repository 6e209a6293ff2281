#include "keys/count_pass.h"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace bloomtool {
namespace {

// The OR of the ids is quicker than their maximum, and at least as large.
std::size_t bound_of(GroupIds group_ids) {
  return std::accumulate(group_ids.begin(), group_ids.end(), 0U, std::bit_or());
}

class CountSink : public DigestSink {
 public:
  CountSink(const HashScheme& hash, DigestStore& store, std::vector<Content>& total)
      : DigestSink(hash), total_(total), writer_(store) {}

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    tally(digests, batch.groups, contents_);
    writer_.add(digests, batch.groups);
  }

  void finish() override {
    writer_.finish();
    add_contents(contents_, total_);
  }

 private:
  std::vector<Content>& total_;
  std::vector<Content> contents_;
  DigestStore::Writer writer_;
};

// Hashes nothing, and so leaves the sums of digests at 0.
class RowCountSink : public KeySink {
 public:
  explicit RowCountSink(std::vector<Content>& total) : total_(total) {}

  void consume(const KeyBatch& batch) override {
    const std::size_t bound = bound_of(batch.groups);
    if (contents_.size() <= bound) contents_.resize(bound + 1);
    Content* const sums = contents_.data();
    // One group needs no chain of stores.
    if (bound == 0) sums[0].rows += batch.groups.size();
    for (const std::uint32_t id : bound == 0 ? GroupIds() : batch.groups) ++sums[id].rows;
  }

  void finish() override { add_contents(contents_, total_); }

 private:
  std::vector<Content>& total_;
  std::vector<Content> contents_;
};

}  // namespace

Content content_of(Digests digests) {
  Content sum{digests.count, 0};
  if (digests.width == 1) {
    // This form is vectorised.
    sum.digest_sum = std::accumulate(digests.words, digests.words + digests.count, std::uint64_t{0});
  } else {
    for (std::size_t i = 0; i < digests.count; ++i) sum.digest_sum += *digests[i];
  }
  return sum;
}

void tally(Digests digests, GroupIds group_ids, std::vector<Content>& contents) {
  const std::size_t bound = bound_of(group_ids);
  if (contents.size() <= bound) contents.resize(bound + 1);
  Content* const sums = contents.data();
  if (bound == 0) {
    // One group: a sum in a register, not a chain of stores.
    sums[0] += content_of(digests);
    return;
  }
  for (std::size_t i = 0; i < digests.count; ++i) sums[group_ids[i]] += {1, *digests[i]};
}

void add_contents(const std::vector<Content>& more, std::vector<Content>& total) {
  total.resize(std::max(total.size(), more.size()));
  for (std::size_t id = 0; id < more.size(); ++id) total[id] += more[id];
}

void seed_group_names(KeySource& source, const std::vector<std::string>& known_names) {
  for (const std::string& name : known_names) source.group_names().id_of(name);
  if (source.group_names().size() == 0 && !source.is_grouped()) source.group_names().id_of(kSoleGroup);
}

ScanCounts count_pass(Runtime& runtime, KeySource& source, const HashScheme& hash, DigestStore& store,
                      const std::vector<std::string>& known_names) {
  seed_group_names(source, known_names);
  std::vector<Content> contents;
  const RowCounts rows =
      source.scan(runtime, Order::any, [&] { return std::make_unique<CountSink>(hash, store, contents); });
  return count_groups(source, std::move(contents), rows);
}

ScanCounts count_rows(Runtime& runtime, KeySource& source, const std::vector<std::string>& known_names) {
  seed_group_names(source, known_names);
  std::vector<Content> contents;
  const RowCounts rows =
      source.scan(runtime, Order::any, [&] { return std::make_unique<RowCountSink>(contents); });
  return count_groups(source, std::move(contents), rows);
}

ScanCounts count_groups(KeySource& source, std::vector<Content> contents, RowCounts rows) {
  ScanCounts scanned{source.group_names().take_names(), std::move(contents), rows};
  // tally() may leave spare entries, but a key with an id that has no name would be lost here.
  assert(std::all_of(scanned.contents.begin() +
                         static_cast<std::ptrdiff_t>(std::min(scanned.names.size(), scanned.contents.size())),
                     scanned.contents.end(), [](const Content& content) { return content.rows == 0; }));
  scanned.contents.resize(scanned.names.size());
  return scanned;
}

}  // namespace bloomtool
