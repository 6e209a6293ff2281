#include "engine/lookup/query.h"

#include <algorithm>
#include <set>

#include "base/utf8.h"
#include "engine/lookup/asking_sink.h"
#include "engine/lookup/key_lookup.h"

namespace bloomtool {
namespace {

void append_value(std::string& out, std::string_view value, AnswerStyle style, bool is_group) {
  if (style == AnswerStyle::tabs) return append_escaped(out, value, is_group);
  if (style == AnswerStyle::json) return append_json_string(out, value);
  std::string escaped;
  append_escaped(escaped, value, is_group);
  out += printable(escaped);
}

// What all threads share.
struct SharedQuery {
  LookupFeed& feed;
  const KeyRules& rules;
  const QueryOptions& options;
  std::atomic<bool> has_match = false;
  std::atomic<bool> has_warned = false;
};

class QuerySink : public AskingSink {
 public:
  QuerySink(SharedQuery& shared, TextOutput& output)
      : AskingSink(shared.feed, Order::input, shared.options.subdomains, output), shared_(shared) {}

 private:
  void move_to(const LookupFeed::Stage& stage) {
    stage_number_ = stage.number;
    names_.clear();
    for (const Group& group : stage.lookup->bits().groups)
      append_value(names_.emplace_back(), group.name, shared_.options.style, true);
    if (shared_.rules.final_sigma != FinalSigma::never) spellings_.emplace(*stage.lookup, shared_.rules);
  }

  void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) override {
    if (stage.number != stage_number_) move_to(stage);
    written_.resize(digests.count);
    batch.origin.keys_as_written(batch.rows, written_.data());
    const std::size_t step = stage.lookup->batch_size();
    for (std::size_t start = 0; start < digests.count; start += step) {
      const std::size_t count = std::min(step, digests.count - start);
      const std::vector<Hit>& hits =
          finder_.find(*stage.lookup, batch.keys.subspan(start, count), digests.slice(start, count));
      if (!hits.empty() && !shared_.has_match) shared_.has_match = true;
      // Links each key's hits into a list, in the order of the groups.
      first_hit_.assign(count, kNoHit);
      links_.resize(hits.size());
      for (auto at = static_cast<std::uint32_t>(hits.size()); at-- > 0;)
        links_[at] = {std::exchange(first_hit_[hits[at].digest], at), hits[at].group};
      for (std::size_t i = 0; i < count; ++i) {
        const std::string_view key = written_[start + i];
        const bool has_two = spellings_ && spellings_->normaliser().may_have_two_spellings(key);
        print(key, has_two ? with_hits(first_hit_[i], spellings_->find(key)) : first_hit_[i], printed_);
      }
    }
    if (is_full()) batch.commit_early();
  }

  struct Link {
    std::uint32_t next;
    std::uint32_t group;
  };
  static constexpr std::uint32_t kNoHit = ~std::uint32_t{0};

  // Appends a list with the groups of that one and of those hits, and returns its head.
  std::uint32_t with_hits(std::uint32_t list, const std::vector<Hit>& more) {
    std::set<std::uint32_t, std::greater<>> groups;
    for (; list != kNoHit; list = links_[list].next) groups.insert(links_[list].group);
    for (const Hit& hit : more) groups.insert(hit.group);
    std::uint32_t head = kNoHit;
    for (const std::uint32_t group : groups) {
      links_.push_back({std::exchange(head, static_cast<std::uint32_t>(links_.size())), group});
      shared_.has_match = true;
    }
    return head;
  }

  void print(std::string_view key, std::uint32_t hit, std::string& out) {
    watch_for_rows(key);
    const AnswerStyle style = shared_.options.style;
    if (style == AnswerStyle::json) {
      append_json_string(out += "{\"key\":", key);
      out += ",\"groups\":[";
    } else {
      style == AnswerStyle::tabs ? append_escaped(out, key, false) : append_value(out, key, style, false);
      out += hit == kNoHit ? std::string_view("\tno\t") : std::string_view("\tmaybe\t");
    }
    while (hit != kNoHit) {
      out += names_[links_[hit].group];
      hit = links_[hit].next;
      if (hit != kNoHit) out += ',';
    }
    if (style == AnswerStyle::json) out += "]}";
    out += '\n';
  }

  void watch_for_rows(std::string_view key) {
    const std::optional<char> delimiter = shared_.options.row_delimiter;
    if (delimiter && trimmed(key).find(*delimiter) != std::string_view::npos &&
        !shared_.has_warned.exchange(true))
      shared_.options.on_row_as_key(key);
  }

  SharedQuery& shared_;
  // These are of one filter, and are made anew for the next.
  std::optional<std::uint64_t> stage_number_;
  std::vector<std::string> names_;      // as they are printed
  std::optional<KeyLookup> spellings_;  // where a key may have two

  std::vector<std::string_view> written_;
  RawVector<Link> links_;
  std::vector<std::uint32_t> first_hit_;
};

}  // namespace

QueryResult answer_keys(Runtime& runtime, LookupFeed& feed, KeySource& source, const QueryOptions& options,
                        TextOutput& output) {
  require_key_rules(feed.latest().lookup->set(), source.rules());
  if (options.subdomains) require_domain_keys(source.rules());
  SharedQuery shared{feed, source.rules(), options};
  RowCounts rows =
      source.scan(runtime, Order::input, [&] { return std::make_unique<QuerySink>(shared, output); });
  return {shared.has_match, std::move(rows)};
}

}  // namespace bloomtool
