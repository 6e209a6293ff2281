#include "format/log.h"

#include "base/text.h"
#include "format/bytes.h"
#include "hash/functions.h"
#include "keys/count_pass.h"

namespace bloomtool {
namespace {

constexpr std::string_view kRecordMagic = "\x89LG";

struct RecordHead {
  std::array<char, 3> magic{kRecordMagic[0], kRecordMagic[1], kRecordMagic[2]};
  Deed deed;
  std::uint32_t words;
  std::uint64_t checksum = 0;  // of the words, seeded with the first 8 bytes
};

std::optional<RecordHead> record_at(std::string_view rest) {
  if (rest.size() < sizeof(RecordHead) || !rest.starts_with(kRecordMagic)) return std::nullopt;
  const auto head = load<RecordHead>(rest.data());
  const std::string_view bytes = rest.substr(sizeof head, 8 * std::uint64_t{head.words});
  const bool is_whole = bytes.size() / 8 == head.words;
  return is_whole && xxh3_64(bytes, load<std::uint64_t>(&head)) == head.checksum ? std::optional(head)
                                                                                 : std::nullopt;
}

}  // namespace

std::string log_record(Deed deed, LogWords words) {
  const std::string_view bytes(reinterpret_cast<const char*>(words.data()), words.size_bytes());
  RecordHead head{.deed = deed, .words = static_cast<std::uint32_t>(words.size())};
  head.checksum = xxh3_64(bytes, load<std::uint64_t>(&head));
  return std::string(reinterpret_cast<const char*>(&head), sizeof head).append(bytes);
}

bool starts_as_log(std::string_view bytes) {
  // After a power cut, a file may have its new size and not yet its new bytes.
  return kRecordMagic.starts_with(bytes.substr(0, kRecordMagic.size())) ||
         bytes.starts_with(std::string(sizeof(RecordHead), '\0'));
}

LogState read_log(std::string_view log, std::uint64_t start,
                  const std::function<void(Deed deed, LogWords words)>& on_change) {
  LogState state{start, start};
  while (const std::optional<RecordHead> head = record_at(log)) {
    const LogWords words(reinterpret_cast<const std::uint64_t*>(log.data() + sizeof *head), head->words);
    if (head->deed > Deed::expire || words.empty()) fail_invalid();
    head->deed == Deed::expire ? void(state.expiry = load<std::int64_t>(words.data()))
                               : on_change(head->deed, words);
    state.has_changes |= head->deed != Deed::expire;
    state.end += sizeof *head + words.size_bytes();
    log.remove_prefix(sizeof *head + words.size_bytes());
  }
  for (std::size_t at = 8; at < log.size(); at += 8) {
    if (record_at(log.substr(at)))
      fail(Fault::bad_filter, {"its log of changes is damaged at byte {}", state.end},
           "restore it, or cut it there with truncate and lose the later changes");
  }
  state.torn_bytes = log.size();
  return state;
}

Message torn_log_warning(const std::string& name, const LogState& log) {
  return {
      "{} ends in {} of an unfinished change, which are ignored. A crash leaves those; but in a "
      "copy that was cut short, keys are missing",
      name, counted(log.torn_bytes, "byte")};
}

void apply_change(FilterSet& set, std::unique_ptr<LayoutWriter>& writer, Deed deed, LogWords words) {
  if (!writer) {
    if (set.bits.layout->as<Addable>() == nullptr || set.bits.groups.size() != 1) fail_invalid();
    ColumnRules& columns = set.provenance.columns;
    if (columns.origin == KeyOrigin::undecided)
      columns = {.origin = KeyOrigin::lines, .key = {}, .group = {}};
    set.provenance.forget_inputs();
    // A digest does not show its kind.
    set.key_rules.host_kinds = kAllHostKinds;
    writer = writer_for(set.bits);
  }
  Records records(set.bits.hash->width());
  const Digests digests{words.data(), words.size() / records.width, records.width};
  if (digests.count == 0) fail_invalid();
  if (deed == Deed::add && digests.count == 1 && writer->try_insert(0, digests[0], true)) return;
  records.append(digests, std::vector<std::uint32_t>(digests.count));
  std::vector<Content> contents;
  tally(digests, records.group_ids, contents);
  const std::uint32_t group = 0;
  const Arrivals arrivals{.records = &records, .contents = contents, .groups = {&group, 1}};
  Runtime alone(1);
  deed == Deed::add ? writer->insert(alone, arrivals, {true, [](const std::string& /*overfill*/) {}})
                    : void(writer->remove(arrivals, true));
}

}  // namespace bloomtool
