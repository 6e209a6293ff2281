#include "keys/key_source.h"

#include <deque>
#include <mutex>

#include "keys/hosts.h"

namespace bloomtool {
namespace {

// Counts the keys that a source gives to a sink, and those that it commits. Entries of hosts become keys
// here, whatever their source.
struct alignas(kCacheLine) AuditedSink : KeySink {
  AuditedSink(std::unique_ptr<KeySink> inner, const BatchHook& own_hook, bool has_host_entries)
      : sink(std::move(inner)),
        hook(own_hook),
        hosts(has_host_entries ? std::make_unique<HostKeys>() : nullptr) {}

  void consume(const KeyBatch& batch) override {
    keys += batch.keys.size();
    if (!hosts) return pass_on(batch);
    hosts->clear();
    for (std::uint32_t i = 0; i < batch.keys.size(); ++i) hosts->add_entry(batch.keys[i], i);
    std::vector<std::uint32_t> groups;
    for (std::uint32_t& owner : hosts->owners)
      groups.push_back(batch.groups[std::exchange(owner, batch.rows[owner])]);
    pass_on({hosts->keys, groups, hosts->owners, batch.origin, batch.commit_early, batch.chunk});
  }
  void pass_on(const KeyBatch& batch) const { hook ? hook(batch, *sink) : sink->consume(batch); }
  void prepare_commit() override { sink->prepare_commit(); }
  void commit(std::string_view heading) override {
    sink->commit(heading);
    committed_keys = keys;
  }

  std::unique_ptr<KeySink> sink;
  const BatchHook& hook;
  std::unique_ptr<HostKeys> hosts;
  std::uint64_t keys = 0;
  std::uint64_t committed_keys = 0;
};

// Not an assertion, since a release build would then lose the keys in silence.
void audit(bool holds, const char* fault) {
  if (!holds) fail(Fault::system, {"bloomtool's reader of this input {}", fault}, "report it as a bug");
}

}  // namespace

RowCounts& RowCounts::operator+=(const RowCounts& more) {
  rows += more.rows;
  missing += more.missing;
  bad += more.bad;
  repeated_headers += more.repeated_headers;
  blocking_nothing += more.blocking_nothing;
  folded += more.folded;
  not_hosts += more.not_hosts;
  host_kinds |= more.host_kinds;
  return *this;
}

void describe_rows(const RowCounts& rows, const Notify& notify) {
  std::vector<std::string> reasons;
  if (rows.missing > 0) reasons.push_back(with_commas(rows.missing) + " with a missing key");
  if (rows.bad > 0) reasons.push_back(with_commas(rows.bad) + " bad");
  if (rows.repeated_headers > 0) reasons.push_back(counted(rows.repeated_headers, "repeated header"));
  if (rows.blocking_nothing > 0)
    reasons.push_back(with_commas(rows.blocking_nothing) + " blocking no whole host");
  notify(text("read {}, skipped {}{}", counted(rows.rows, "row"), with_commas(rows.skipped()),
              reasons.empty() ? "" : text(" ({})", joined(reasons, ", "))));
}

void warn_about_rows(const RowCounts& rows, const Notify& notify) {
  if (rows.bad > 0) notify(text("skipped {}", counted(rows.bad, "bad row")));
  if (rows.not_hosts > 0) notify(text("answered no to {} without a host", counted(rows.not_hosts, "key")));
}

RowCounts KeySource::scan(Runtime& runtime, Order order, const MakeSink& make_sink) {
  std::deque<AuditedSink> sinks;
  std::mutex mutex;
  RowCounts rows = read(runtime, order, [&]() -> KeySink& {
    std::unique_ptr<KeySink> sink = make_sink();
    const std::lock_guard lock(mutex);
    return sinks.emplace_back(std::move(sink), hook_, rules().has_host_entries());
  });
  std::uint64_t keys = 0;
  for (const AuditedSink& sink : sinks) {
    audit(order == Order::any || sink.committed_keys == sink.keys, "left keys uncommitted");
    keys += sink.keys;
    if (sink.hosts) rows.host_kinds |= sink.hosts->kinds;
  }
  audit(keys + rows.skipped() == rows.rows, "did not account for every row");
  // A later input could decide the rules otherwise, and these keys would not be found.
  audit(keys == 0 || rules().origin != KeyOrigin::undecided, "gave keys without deciding their rules");
  runtime.pool.for_each(sinks.size(),
                        [&](std::size_t sink, unsigned /*worker*/) { sinks[sink].sink->wind_up(); });
  for (; !sinks.empty(); sinks.pop_front()) sinks.front().sink->finish();
  return rows;
}

}  // namespace bloomtool
