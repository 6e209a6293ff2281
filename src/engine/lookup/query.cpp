#include "engine/lookup/query.h"

#include <algorithm>

#include "base/utf8.h"
#include "engine/lookup/key_lookup.h"
#include "engine/output/printing_worker.h"

namespace bloomtool {
namespace {

void append_escaped(std::string& out, std::string_view value, bool commas_too) {
  const auto is_special = [&](char c) {
    return c == '\t' || c == '\n' || c == '\r' || c == '\\' || (commas_too && c == ',');
  };
  if (std::none_of(value.begin(), value.end(), is_special)) {
    out += value;
    return;
  }
  for (const char c : value) {
    if (is_special(c)) out += '\\';
    out += c == '\t' ? 't' : c == '\n' ? 'n' : c == '\r' ? 'r' : c;
  }
}

void append_value(std::string& out, std::string_view value, AnswerStyle style, bool is_group) {
  if (style == AnswerStyle::tabs) return append_escaped(out, value, is_group);
  if (style == AnswerStyle::json) return append_json_string(out, value);
  std::string escaped;
  append_escaped(escaped, value, is_group);
  out += printable(escaped);
}

// What all threads share.
struct SharedQuery {
  SharedQuery(Runtime& job, Lookup& filter, const RowRules& rules, AnswerStyle answer_style)
      : runtime(job),
        lookup(filter),
        style(answer_style),
        delimiter(rules.delimiter == kBlanks ? kNoDelimiter : rules.delimiter) {
    for (const Group& group : lookup.bits().groups)
      append_value(names.emplace_back(), group.name, style, true);
    if (rules.final_sigma != FinalSigma::never) spellings.emplace(lookup, rules);
  }

  Runtime& runtime;
  Lookup& lookup;
  AnswerStyle style;
  char delimiter;
  std::vector<std::string> names;      // as they are printed
  std::optional<KeyLookup> spellings;  // where a key may have two
  std::atomic<bool> has_match = false;
  std::atomic<bool> has_warned = false;
};

class Answerer {
 public:
  explicit Answerer(SharedQuery& shared) : shared_(shared) {}

  // key_at(i) is key i as it was written.
  template <typename KeyAt>
  void answer(Digests digests, KeyAt key_at, std::string& out) {
    const std::size_t step = shared_.lookup.batch_size();
    for (std::size_t start = 0; start < digests.count; start += step) {
      const std::size_t count = std::min(step, digests.count - start);
      shared_.lookup.find(digests.slice(start, count), hits_);
      if (!hits_.empty() && !shared_.has_match) shared_.has_match = true;
      // Links each key's hits into a list, in the order of the groups.
      first_hit_.assign(count, kNoHit);
      for (auto at = static_cast<std::uint32_t>(hits_.size()); at-- > 0;)
        hits_[at].digest = std::exchange(first_hit_[hits_[at].digest], at);
      for (std::size_t i = 0; i < count; ++i) {
        const std::string_view key = key_at(start + i);
        const bool has_two = shared_.spellings && shared_.spellings->normaliser().may_have_two_spellings(key);
        print(key, has_two ? list_hits(shared_.spellings->find(key)) : first_hit_[i], out);
      }
    }
  }

 private:
  static constexpr std::uint32_t kNoHit = ~std::uint32_t{0};

  // Appends such a list, and returns its head.
  std::uint32_t list_hits(const std::vector<Hit>& found) {
    std::uint32_t head = kNoHit;
    for (auto hit = found.rbegin(); hit != found.rend(); ++hit) {
      hits_.push_back({std::exchange(head, static_cast<std::uint32_t>(hits_.size())), hit->group});
      shared_.has_match = true;
    }
    return head;
  }

  void print(std::string_view key, std::uint32_t hit, std::string& out) {
    warn_of_delimiter(key);
    if (shared_.style == AnswerStyle::json) {
      append_json_string(out += "{\"key\":", key);
      out += ",\"groups\":[";
    } else {
      shared_.style == AnswerStyle::tabs ? append_escaped(out, key, false)
                                         : append_value(out, key, shared_.style, false);
      out += hit == kNoHit ? std::string_view("\tno\t") : std::string_view("\tmaybe\t");
    }
    while (hit != kNoHit) {
      out += shared_.names[hits_[hit].group];
      hit = hits_[hit].digest;
      if (hit != kNoHit) out += ',';
    }
    if (shared_.style == AnswerStyle::json) out += "]}";
    out += '\n';
  }

  void warn_of_delimiter(std::string_view key) {
    if (shared_.delimiter == kNoDelimiter || trimmed(key).find(shared_.delimiter) == std::string_view::npos)
      return;
    if (shared_.has_warned.exchange(true)) return;
    shared_.runtime.notify(
        {"the key {} contains a {}, the delimiter of the table that the filter was built from; to test whole "
         "rows, use `bloomtool match`",
         excerpt(key), delimiter_name(shared_.delimiter)});
  }

  SharedQuery& shared_;
  std::vector<Hit> hits_;
  std::vector<std::uint32_t> first_hit_;
};

class QueryWorker : public PrintingWorker {
 public:
  QueryWorker(SharedQuery& shared, TextOutput& output) : PrintingWorker(output), answerer_(shared) {}

  void consume(const ScannedBatch& batch) override {
    answerer_.answer(
        batch.digests, [&](std::size_t i) { return batch.rows.field(batch.keys.rows[i], 0); }, printed_);
    if (is_full()) batch.commit_early();
  }

 private:
  Answerer answerer_;
};

}  // namespace

bool answer_keys(Runtime& runtime, Lookup& lookup, const RowRules& rules,
                 const std::vector<std::string>& keys, AnswerStyle style, TextOutput& output) {
  const KeyNormaliser normaliser(rules);
  const HashScheme& hash = *lookup.bits().hash;
  std::vector<std::uint64_t> digests(keys.size() * hash.width());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const std::string normalised = normaliser.normalised(keys[i]);
    const std::string_view key = normalised;
    hash.digest({&key, 1}, &digests[i * hash.width()]);
  }
  SharedQuery shared(runtime, lookup, rules, style);
  std::string printed;
  Answerer(shared).answer(
      {digests.data(), keys.size(), hash.width()}, [&](std::size_t i) { return std::string_view(keys[i]); },
      printed);
  output.write(printed);
  return shared.has_match;
}

bool answer_lines(Runtime& runtime, Lookup& lookup, DataSet& lines, AnswerStyle style, TextOutput& output,
                  RowCounts& rows) {
  SharedQuery shared(runtime, lookup, lines.rules(), style);
  GroupNames unused;
  rows = scan(runtime, lines, unused, *lookup.bits().hash, {.ordered = true},
              [&] { return std::make_unique<QueryWorker>(shared, output); });
  return shared.has_match;
}

}  // namespace bloomtool
