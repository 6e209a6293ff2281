#include "engine/lookup/query.h"

#include <algorithm>

#include "base/utf8.h"
#include "engine/lookup/asking_sink.h"
#include "engine/lookup/spellings.h"

namespace bloomtool {
namespace {

// What all threads share.
struct SharedQuery {
  LookupFeed& feed;
  const KeyRules& rules;
  const QueryOptions& options;
  std::atomic<bool> has_match = false;
  std::atomic<bool> has_warned = false;
};

// It holds a chunk's keys and asks about them together, since a group's bits then serve many while they are
// in the cache.
class QuerySink : public AskingSink {
 public:
  QuerySink(SharedQuery& shared, TextOutput& output)
      : AskingSink(shared.feed, Order::input, {shared.options.subdomains, false}, output), shared_(shared) {}

  void prepare_commit() override {
    print_held();
    AskingSink::prepare_commit();
  }

  void commit(std::string_view heading) override {
    for (AskingSink::commit(heading); stage_.lookup; AskingSink::commit(heading)) prepare_commit();
  }

 private:
  static constexpr std::size_t kMaxHeldKeys = 64 * kKiB;
  static constexpr std::size_t kMaxPrinted = 4 * kMiB;

  void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) override {
    if (stage_.lookup && stage_.number != stage.number) batch.commit_early();
    stage_ = stage;
    if (printer_stage_ != stage.number) {
      printer_stage_ = stage.number;
      printer_.emplace(stage.lookup->bits(), shared_.options.style);
      spelling_.emplace(stage.lookup->set().provenance, shared_.rules);
    }
    hold(batch, digests);
    if (written_.size() < kMaxHeldKeys && written_.text().size() < kMiB) return;
    print_held();
    if (stage_.lookup || printed_.size() > kMaxPrinted) batch.commit_early();
  }

  void hold(const KeyBatch& batch, Digests digests) {
    if (shared_.options.answers_every_line) {
      for (std::uint32_t row = 0, key = 0; row < batch.origin.count(); ++row) {
        const bool has_key = key < digests.count && batch.rows[key] == row;
        hold_rows(batch.origin, {&row, 1}, batch.keys.subspan(key, has_key ? 1 : 0),
                  digests.slice(key, has_key ? 1 : 0));
        key += static_cast<std::uint32_t>(has_key);
      }
    } else {
      hold_rows(batch.origin, batch.rows, batch.keys, digests);
    }
  }

  // Either each of the rows has a key, or there is one row and no key.
  void hold_rows(const SourceRows& origin, std::span<const std::uint32_t> rows, Keys keys, Digests digests) {
    views_.resize(rows.size());
    origin.keys_as_written(rows, views_.data());
    if (keys.size() < rows.size()) {
      keyless_.push_back(written_.size());
      words_.resize(words_.size() + digests.width, 0);
    }
    written_.append(views_);
    has_quotes_ |= origin.may_have_quotes();
    words_.insert(words_.end(), digests.words, digests.words + digests.count * digests.width);
    if (shared_.options.subdomains) keys_.append(keys.empty() ? Keys(views_) : keys);
  }

  // Until none is left, when it lets go of the filter; or until much has been printed.
  void print_held() {
    if (!stage_.lookup || !printer_) return;
    if (asked_ == 0) watch_for_rows();
    while (printer_->has_more() || asked_ < written_.size()) {
      if (printed_.size() > kMaxPrinted) return;
      if (!printer_->has_more()) ask_more(*printer_);
      printer_->print(written_, kMaxPrinted, printed_);
    }
    written_.clear();
    keys_.clear();
    words_.clear();
    keyless_.clear();
    asked_ = 0;
    has_quotes_ = false;
    stage_ = {};
  }

  void ask_more(AnswerPrinter& printer) {
    Lookup& lookup = *stage_.lookup;
    const std::size_t width = lookup.bits().hash->width();
    const Digests rest{words_.data() + asked_ * width, written_.size() - asked_, width};
    const auto [count, hits] = finder_.find(lookup, rest, [&](std::size_t i) { return keys_[asked_ + i]; });
    if (spelling_) add_other_spellings(*spelling_, count, hits);
    if (!keyless_.empty())
      std::erase_if(
          hits, [&](const Hit& hit) { return std::ranges::binary_search(keyless_, asked_ + hit.digest); });
    if (!hits.empty() && !shared_.has_match) shared_.has_match = true;
    printer.start(written_, asked_, count, hits);
    asked_ += count;
  }

  void add_other_spellings(const OtherSpelling& spelling, std::size_t count, std::vector<Hit>& hits) const {
    if (!spelling.may_apply(has_quotes_)) return;
    const std::size_t before = hits.size();
    for (std::uint32_t i = 0; i < count; ++i) {
      if (std::ranges::binary_search(keyless_, asked_ + i)) continue;
      if (const std::optional<std::string> other = spelling.of(written_[asked_ + i])) {
        for (const Hit& hit : find_key(*stage_.lookup, *other)) hits.push_back({i, hit.group});
      }
    }
    if (hits.size() > before) sort_and_thin(hits);
  }

  void watch_for_rows() {
    const std::optional<char> delimiter = shared_.options.row_delimiter;
    if (!delimiter || shared_.has_warned || written_.text().find(*delimiter) == std::string_view::npos)
      return;
    for (std::size_t i = 0; i < written_.size(); ++i) {
      if (trimmed(written_[i]).find(*delimiter) != std::string_view::npos &&
          !shared_.has_warned.exchange(true))
        shared_.options.on_row_as_key(written_[i]);
    }
  }

  SharedQuery& shared_;
  // These are of one filter, and are made anew for the next.
  std::optional<std::uint64_t> printer_stage_;
  std::optional<AnswerPrinter> printer_;
  std::optional<OtherSpelling> spelling_;

  LookupFeed::Stage stage_;  // empty unless keys are held
  HeldKeys written_;
  HeldKeys keys_;  // ready to hash, for their parent domains
  RawVector<std::uint64_t> words_;
  std::vector<std::size_t> keyless_;  // lines that get an answer all the same
  std::size_t asked_ = 0;
  bool has_quotes_ = false;  // some held key may
  std::vector<std::string_view> views_;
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
