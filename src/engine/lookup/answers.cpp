#include "engine/lookup/answers.h"

#include <algorithm>
#include <set>
#include <span>

#include "base/text.h"
#include "engine/lookup/lookup.h"
#include "input/dialect/dialect.h"
#include "keys/hosts.h"

namespace bloomtool {
namespace {

// Throws unless the source's keys can be looked up in the feed's filter.
void check_source(const LookupFeed& feed, const KeyRules& rules, bool subdomains) {
  require_key_rules(feed.latest().lookup->set(), rules);
  refuse_together_if(
      subdomains && (rules.parts > 1 || rules.key_type == KeyType::int64 || rules.key_type == KeyType::bytes),
      setting::kSubdomains, "this filter",
      "its keys are integers or have several parts, and so are not domain names");
}

// Sorts hits by digest and then by group, and drops repeats.
void sort_unique(std::vector<Hit>& hits) {
  const auto place = [](const Hit& hit) { return std::pair(hit.digest, hit.group); };
  std::ranges::sort(hits, {}, place);
  const auto is_same = [&](const Hit& a, const Hit& b) { return place(a) == place(b); };
  hits.erase(std::unique(hits.begin(), hits.end(), is_same), hits.end());
}

// A sink that asks a feed's filter about each batch, and prints in input order. It holds a filter no longer
// than a chunk, so an idle thread keeps none that has been replaced.
class AskingSink : public KeySink {
 public:
  // What the sinks of one scan share.
  struct Scan {
    LookupFeed& feed;
    const KeyRules& rules;
    Order order;
    bool subdomains;     // a key is also held where any domain above it is
    bool any_one_group;  // one hit is enough for a key
    TextOutput& output;
    std::atomic<std::uint64_t> not_hosts = 0;

    // Whether a key stands for others, which are looked up in its place.
    bool has_tries() const { return subdomains || rules.key_type == KeyType::host; }
  };

  explicit AskingSink(Scan& scan) : scan_(scan) {}

  void consume(const KeyBatch& batch) final {
    next_chunk_ = batch.chunk + 1;
    if (scan_.order == Order::any) scan_.feed.leave_before(UINT64_MAX);
    const LookupFeed::Stage stage = scan_.feed.for_chunk(batch.chunk);
    const HashScheme& hash = *stage.lookup->bits().hash;
    words_.resize(batch.keys.size() * hash.width());
    if (!scan_.has_tries()) hash.digest(batch.keys, words_.data());
    answer(stage, batch, {words_.data(), batch.keys.size(), hash.width()});
  }
  void prepare_commit() override { scan_.output.prepare(printed_, piece_); }
  void commit(std::string_view /*heading*/) override {
    scan_.output.write(piece_);
    scan_.feed.leave_before(next_chunk_);
  }

 protected:
  virtual void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) = 0;

  // Sets `hits_` for as many of the first digests as keep the hits few, at least one, and returns their
  // number. Any one key's hits come in the order of the groups, each once. `key_at` gives a digest's key.
  std::size_t find(Lookup& lookup, Digests digests, const auto& key_at) {
    if (!scan_.has_tries()) return sweep(lookup, digests, hits_);
    // The hits are not known yet, so this allows for one in every group.
    const std::size_t enough = scan_.any_one_group ? 4 * kKiB : 1 + 64 * kKiB / (lookup.groups().size() + 1);
    const HostKinds& held = lookup.set().key_rules.host_kinds;
    std::uint32_t count = 0;
    for (tries_.clear(); count < digests.count && count + tries_.keys.size() <= enough; ++count) {
      const std::string_view key = key_at(count);
      if (scan_.rules.key_type != KeyType::host) {
        tries_.add_text_question(key, count);
      } else if (!tries_.add_question(key, count, held, scan_.subdomains || scan_.rules.subdomains)) {
        ++scan_.not_hosts;
      }
    }
    const HashScheme& hash = *lookup.bits().hash;
    tries_words_.resize(tries_.keys.size() * hash.width());
    hash.digest(tries_.keys, tries_words_.data());
    const Digests tries{tries_words_.data(), tries_.keys.size(), hash.width()};
    hits_.clear();
    for (std::size_t done = 0, more = 0; done < tries.count; done += more) {
      more = sweep(lookup, tries.slice(done, tries.count - done), tries_hits_);
      for (const Hit& hit : tries_hits_) hits_.push_back({tries_.owners[done + hit.digest], hit.group});
    }
    if (!scan_.any_one_group) sort_unique(hits_);
    return count;
  }

  Scan& scan_;
  std::vector<Hit> hits_;
  std::string printed_;

 private:
  std::size_t sweep(Lookup& lookup, Digests digests, std::vector<Hit>& hits) {
    lookup.prepare(digests);
    if (!scan_.any_one_group) return sweep_.find_all(lookup.bits(), lookup.groups(), digests, hits);
    sweep_.find_first(lookup.bits(), lookup.groups_by_size(), digests, hits);
    return digests.count;
  }

  std::uint64_t next_chunk_ = 0;
  RawVector<std::uint64_t> words_;
  TextOutput::Piece piece_;
  GroupSweep sweep_;
  HostKeys tries_;
  RawVector<std::uint64_t> tries_words_;
  std::vector<Hit> tries_hits_;
};

// What all threads share.
struct SharedQuery {
  const QueryOptions& options;
  const Notify& notify;
  char row_delimiter;  // of the table that the filter was built from
  std::atomic<bool> has_match = false;
  std::atomic<bool> has_warned = false;
};

// It holds a chunk's keys and asks about them together, since a group's bits then serve many while they are
// in the cache.
class QuerySink : public AskingSink {
 public:
  QuerySink(Scan& scan, SharedQuery& shared) : AskingSink(scan), shared_(shared) {}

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
      spelling_.emplace(stage.lookup->set().provenance, scan_.rules);
    }
    shared_.options.answers_every_line ? hold_every_row(batch, digests)
                                       : hold_rows(batch.origin, batch.rows, batch.keys, digests);
    if (written_.size() < kMaxHeldKeys && written_.text().size() < kMiB) return;
    print_held();
    if (stage_.lookup || printed_.size() > kMaxPrinted) batch.commit_early();
  }

  void hold_every_row(const KeyBatch& batch, Digests digests) {
    for (std::uint32_t row = 0, key = 0; row < batch.origin.count(); ++row) {
      const bool has_key = key < digests.count && batch.rows[key] == row;
      hold_rows(batch.origin, {&row, 1}, batch.keys.subspan(key, has_key ? 1 : 0),
                digests.slice(key, has_key ? 1 : 0));
      key += static_cast<std::uint32_t>(has_key);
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
    if (scan_.has_tries()) keys_.append(keys.empty() ? Keys(views_) : keys);
  }

  // Prints answers for the held keys, and then lets go of the filter. It stops early once much is printed.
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
    const std::size_t count = find(lookup, rest, [&](std::size_t i) { return keys_[asked_ + i]; });
    if (spelling_) add_other_spellings(*spelling_, count);
    if (!keyless_.empty())
      std::erase_if(
          hits_, [&](const Hit& hit) { return std::ranges::binary_search(keyless_, asked_ + hit.digest); });
    if (!hits_.empty() && !shared_.has_match) shared_.has_match = true;
    printer.start(written_, asked_, count, hits_);
    asked_ += count;
  }

  void add_other_spellings(const OtherSpelling& spelling, std::size_t count) {
    if (!spelling.may_apply(has_quotes_)) return;
    const std::size_t before = hits_.size();
    for (std::uint32_t i = 0; i < count; ++i) {
      if (std::ranges::binary_search(keyless_, asked_ + i)) continue;
      if (const std::optional<std::string> other = spelling.of(written_[asked_ + i])) {
        for (const Hit& hit : stage_.lookup->find(*other)) hits_.push_back({i, hit.group});
      }
    }
    if (hits_.size() > before) sort_unique(hits_);
  }

  // A key that holds the table's delimiter is probably a whole row. Only the first gets a warning.
  void watch_for_rows() {
    const char delimiter = shared_.row_delimiter;
    if (delimiter == kNoDelimiter || delimiter == kBlanks || scan_.rules.parts > 1) return;
    if (shared_.has_warned || written_.text().find(delimiter) == std::string_view::npos) return;
    for (std::size_t i = 0; i < written_.size(); ++i) {
      if (trimmed(written_[i]).find(delimiter) == std::string_view::npos || shared_.has_warned.exchange(true))
        continue;
      shared_.notify(
          {"the key {} contains a {}, the delimiter of the table that the filter was built from; to test "
           "whole rows, use `bloomtool match`",
           excerpt(written_[i]), delimiter_name(delimiter)});
    }
  }

  SharedQuery& shared_;
  // These are of one filter, and are made anew for the next.
  std::optional<std::uint64_t> printer_stage_;
  std::optional<AnswerPrinter> printer_;
  std::optional<OtherSpelling> spelling_;

  LookupFeed::Stage stage_;  // empty unless keys are held
  HeldKeys written_;
  HeldKeys keys_;  // after the key rules, for their tries
  RawVector<std::uint64_t> words_;
  std::vector<std::size_t> keyless_;  // lines that get an answer all the same
  std::size_t asked_ = 0;
  bool has_quotes_ = false;  // some held key may
  std::vector<std::string_view> views_;
};

class MatchSink : public AskingSink {
 public:
  MatchSink(Scan& scan, const MatchOptions& options, std::uint64_t& total)
      : AskingSink(scan), options_(options), total_(total) {}

  void commit(std::string_view heading) override {
    scan_.output.write_heading(heading);
    AskingSink::commit(heading);
  }

  void finish() override { total_ += selected_; }

 private:
  void answer(const LookupFeed::Stage& stage, const KeyBatch& batch, Digests digests) override {
    Lookup& lookup = *stage.lookup;
    // A row without a key matches nothing.
    const std::span<const std::uint32_t> first_of_line = batch.origin.first_of_line();
    mask_.assign(batch.origin.count(), static_cast<std::uint8_t>(options_.invert));
    for (std::size_t row = 0; row < first_of_line.size(); ++row)
      mask_[row] &= static_cast<std::uint8_t>(first_of_line[row] == row);
    const bool lists_groups = options_.shows_groups && !options_.count_only;
    row_hits_.clear();
    next_shown_ = 0;
    for (std::size_t start = 0; start < digests.count;) {
      const auto line_of = [&](std::size_t key) {
        return first_of_line.empty() ? batch.rows[key] : first_of_line[batch.rows[key]];
      };
      const std::size_t count = find(lookup, digests.slice(start, digests.count - start),
                                     [&](std::size_t i) { return batch.keys[start + i]; });
      for (const Hit& hit : hits_) {
        const std::uint32_t row = line_of(start + hit.digest);
        mask_[row] = static_cast<std::uint8_t>(!options_.invert);
        if (lists_groups) row_hits_.emplace(row, hit.group);
      }
      start += count;
      if (lists_groups && start < digests.count) show_groups(lookup, batch, line_of(start));
    }
    selected_ += static_cast<std::uint64_t>(std::count(mask_.begin(), mask_.end(), 1));
    if (options_.count_only) return;
    lists_groups ? show_groups(lookup, batch, mask_.size()) : batch.origin.append_selected(mask_, printed_);
    if (printed_.size() > 8 * kMiB) batch.commit_early();
  }

  // Prints the selected rows before `end`, which are settled.
  void show_groups(const Lookup& lookup, const KeyBatch& batch, std::size_t end) {
    std::vector<std::string_view> names;
    for (; next_shown_ < end; ++next_shown_) {
      names.clear();
      for (; !row_hits_.empty() && row_hits_.begin()->first == next_shown_;
           row_hits_.erase(row_hits_.begin()))
        names.push_back(lookup.bits().groups[row_hits_.begin()->second].name);
      if (mask_[next_shown_] != 0) batch.origin.append_with_groups(next_shown_, names, printed_);
      if (printed_.size() > kMiB) batch.commit_early();
    }
  }

  const MatchOptions& options_;
  std::uint64_t& total_;
  std::set<std::pair<std::uint32_t, std::uint32_t>> row_hits_;  // rows and groups, not yet shown
  std::size_t next_shown_ = 0;
  std::vector<std::uint8_t> mask_;
  std::uint64_t selected_ = 0;
};

}  // namespace

QueryResult answer_keys(Runtime& runtime, LookupFeed& feed, KeySource& source, const QueryOptions& options,
                        TextOutput& output) {
  check_source(feed, source.rules(), options.subdomains);
  AskingSink::Scan scan{feed, source.rules(), Order::input, options.subdomains, false, output};
  SharedQuery shared{options, runtime.notify, feed.latest().lookup->set().provenance.columns.delimiter};
  RowCounts rows =
      source.scan(runtime, scan.order, [&] { return std::make_unique<QuerySink>(scan, shared); });
  rows.not_hosts = scan.not_hosts;
  return {shared.has_match, rows};
}

MatchResult match_rows(Runtime& runtime, LookupFeed& feed, KeySource& source, const MatchOptions& options,
                       TextOutput& output) {
  check_source(feed, source.rules(), options.subdomains);
  try_other_spellings(source, feed);
  // A count needs no order, and so commits nothing.
  const Order order = options.count_only ? Order::any : Order::input;
  if (!options.count_only) output.start_as(source.preamble());
  AskingSink::Scan scan{
      feed, source.rules(), order, options.subdomains, !options.shows_groups || options.count_only, output};
  MatchResult result;
  result.rows = source.scan(runtime, order,
                            [&] { return std::make_unique<MatchSink>(scan, options, result.selected); });
  result.rows.not_hosts = scan.not_hosts;
  return result;
}

}  // namespace bloomtool
