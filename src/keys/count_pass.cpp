#include "keys/count_pass.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "keys/digest_sink.h"

namespace bloomtool {
namespace {

class CountSink : public DigestSink {
 public:
  CountSink(const HashScheme& hash, DigestStore* store, std::vector<Content>& total)
      : DigestSink(hash), total_(total) {
    if (store != nullptr) writer_.emplace(*store);
  }

  void consume_digests(const KeyBatch& batch, Digests digests) override {
    tally(digests, batch.groups, contents_);
    if (writer_) writer_->add(digests, batch.groups);
  }

  void finish() override {
    if (writer_) writer_->finish();
    total_.resize(std::max(total_.size(), contents_.size()));
    for (std::size_t group_id = 0; group_id < contents_.size(); ++group_id)
      total_[group_id] += contents_[group_id];
  }

 private:
  std::vector<Content>& total_;
  std::vector<Content> contents_;
  std::optional<DigestStore::Writer> writer_;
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
  // The OR of the ids is quicker than their maximum, and at least as large.
  const std::size_t bound = std::accumulate(group_ids.begin(), group_ids.end(), 0U, std::bit_or());
  if (contents.size() <= bound) contents.resize(bound + 1);
  Content* const sums = contents.data();
  if (bound == 0) {
    // One group: a sum in a register, not a chain of stores.
    sums[0] += content_of(digests);
    return;
  }
  for (std::size_t i = 0; i < digests.count; ++i) sums[group_ids[i]] += {1, *digests[i]};
}

void seed_group_names(KeySource& source, const std::vector<std::string>& known_names) {
  for (const std::string& name : known_names) source.group_names().id_of(name);
  if (source.group_names().size() == 0 && !source.is_grouped()) source.group_names().id_of(kSoleGroup);
}

Census count_pass(Runtime& runtime, KeySource& source, const HashScheme& hash, DigestStore* store,
                  const std::vector<std::string>& known_names) {
  seed_group_names(source, known_names);
  Census census;
  census.rows = source.scan(runtime, Order::any,
                            [&] { return std::make_unique<CountSink>(hash, store, census.contents); });
  census.names = source.group_names().take_names();
  // tally() may leave spare entries, but a key with an id that has no name would be lost here.
  assert(std::all_of(census.contents.begin() +
                         static_cast<std::ptrdiff_t>(std::min(census.names.size(), census.contents.size())),
                     census.contents.end(), [](const Content& content) { return content.rows == 0; }));
  census.contents.resize(census.names.size());
  return census;
}

}  // namespace bloomtool
