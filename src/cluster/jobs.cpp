#include "cluster/jobs.h"

#include <algorithm>
#include <cassert>
#include <filesystem>

#include "base/text.h"
#include "cluster/cluster_input.h"
#include "cluster/link.h"
#include "cluster/listing.h"
#include "cluster/messages.h"
#include "cluster/shuffle.h"
#include "format/foreign.h"
#include "format/open_filter.h"
#include "format/replacing.h"
#include "format/save_filter.h"

namespace bloomtool {
namespace {

bool is_of_an_earlier_build(const RemoteEntry& entry) {
  const auto names_group = [&](const ForeignFormat* format) {
    return group_of_file(*format, entry.name()).has_value();
  };
  return !entry.is_folder &&
         (is_known_litter(entry.name(), false) || std::ranges::any_of(foreign_formats(), names_group));
}

void copy_here(Link& link, const RemoteEntry& entry, const std::string& path) {
  ByteSource bytes = remote_file(link, {entry.path, entry.path, entry.size});
  OutputFile copy(path);
  copy.require_space(entry.size);
  std::string piece(kMiB, '\0');
  while (const std::size_t count = bytes.read_some(piece)) copy.write({piece.data(), count});
  copy.commit();
}

// Twice a static layout's largest shard, so that a part is whole shards unless keys repeat across splits.
constexpr std::uint64_t kMinWorthAReducer = 600'000;

// Takes the digests that a scan left with the engine to the reducers, once, and runs steps on them there.
class Shuffle {
 public:
  // The scan's group ids are those that the reducers will see. `is_shared` is that of Routes.
  Shuffle(Runtime& runtime, Engine& engine, const ClusterCounts& scanned, std::size_t width, bool is_shared)
      : runtime_(runtime), engine_(engine), scanned_(scanned) {
    std::vector<std::uint64_t> records;
    for (const Content& kept : scanned.kept) {
      records.push_back(kept.rows);
      awaited_ += kept;
    }
    // A reducer holds its records, a sorted copy, and what it makes of them.
    const std::uint64_t affordable = std::max<std::uint64_t>(runtime.max_memory / (24 * width + 8), kKiB);
    const std::uint64_t fair = divide_up(awaited_.rows, engine.habits().reducers);
    routes_ = Routes::plan(records, is_shared, std::min(affordable, std::max(fair, kMinWorthAReducer)));
  }

  // Calls take(result) for all that the reducers tell, in their order. Throws afterwards if they have not had
  // every key. A step may follow only one that keeps its keys.
  template <typename Result, typename Take>
  void run(const std::string& step, Take take) {
    const Content awaited = std::exchange(awaited_, {});
    if (awaited.rows == 0) return;
    has_shuffled_ ? void(engine_.link().ask({"again", step})) : shuffle_for(step);
    Content given;
    Inbox inbox(engine_.link());
    for (std::optional<std::string_view> message = inbox.next(); message;) {
      Result result = unpacked<Result>(*message);
      given += result.given;
      if constexpr (requires { result.kept; }) awaited_ += result.kept;
      // A large result is taken while the next is fetched.
      const auto take_or_fetch = [&](std::size_t task, unsigned /*worker*/) {
        task == 0 ? take(result) : void(message = inbox.next());
      };
      runtime_.pool.for_each(2, take_or_fetch, message->size() > kMiB ? 2 : 1);
    }
    require_all_keys(awaited, given);
  }

 private:
  // Runs the routing step on what the scan kept, and then `step` in each reducer.
  void shuffle_for(const std::string& step) {
    has_shuffled_ = true;
    engine_.ship(shipped::kRoutes, packed(RoutingOrders{scanned_.names, routes_}));
    const std::uint64_t bytes =
        number_in(engine_.link().ask({"shuffle", step, std::to_string(routes_.reducers)}));
    runtime_.notify(text("shuffled {} ({:.2f} a row) from {} to {}", counted(bytes, "byte"),
                         static_cast<double>(bytes) / static_cast<double>(scanned_.rows.rows),
                         counted(scanned_.splits, "split"), counted(routes_.reducers, "reducer")));
  }

  Runtime& runtime_;
  Engine& engine_;
  const ClusterCounts& scanned_;
  Routes routes_;
  Content awaited_;
  bool has_shuffled_ = false;
};

void check_cluster_build(const BuildJob& job) {
  check_build_request(job.request);
  check_cluster_inputs(paths_of(job.data.inputs));
  const Layout& layout = *start_filter(job.request, job.data.rules).bits.layout;
  refuse_together_if(!can_build_on_cluster(layout), setting::kLayout(layout.name()), "a cluster",
                     "its bits depend on the order of the keys");
  refuse_together_if(job.data.choices.group_by_file, setting::kGroupByFile, "a cluster",
                     "a pattern gives its files no names; a folder NAME=VALUE can be a group");
  const std::string& output = job.output;
  if (output == "-") refuse_terminal_for(job.request.format, OutputFile(output));
  if (is_uri(output) || (!is_regular_file(output) && std::filesystem::exists(output))) return;
  require_replaceable(output, FileKind::filter, job.force);
  const OutputFile trial(output.ends_with('/') ? output.substr(0, output.size() - 1) : output);
}

void sort_groups(ClusterCounts& scanned) {
  const ClusterCounts unsorted = scanned;
  const std::vector<std::uint32_t> order = order_of_names(scanned.names);
  for (std::size_t i = 0; i < order.size(); ++i) {
    scanned.names[i] = unsorted.names[order[i]];
    scanned.contents[i] = unsorted.contents[order[i]];
    scanned.kept[i] = unsorted.kept[order[i]];
  }
}

void build_in_parts(Runtime& runtime, Engine& engine, const PartBuilder& builder,
                    const ClusterCounts& scanned, const BuildTerms& terms, FilterBits& filter) {
  Shuffle shuffle(runtime, engine, scanned, filter.hash->width(), builder.shares_table());
  start_groups(scanned, terms, filter);
  const auto count_keys = [&] {
    std::vector<std::uint64_t> keys(filter.groups.size());
    shuffle.run<KeyCounts>("count", [&](const KeyCounts& counts) {
      for (std::size_t i = 0; i < counts.keys.size(); ++i) keys.at(counts.first_group + i) += counts.keys[i];
    });
    return keys;
  };
  builder.size_parts(runtime, terms, count_keys, filter);
  std::vector<GroupShape> shapes{{filter.table.shape, filter.table.parameters}};
  for (const Group& group : filter.groups) shapes.push_back({group.shape, group.parameters});
  engine.ship(shipped::kShapes, packed(shapes));
  const std::unique_ptr<Assembly> assembly = builder.assemble(runtime, filter);
  shuffle.run<PartResult>("fill", [&](PartResult& result) {
    if (result.built) return assembly->add_built(result.part, *result.built);
    Records records(filter.hash->width());
    records.words = std::move(result.words);
    records.group_ids = std::move(result.group_ids);
    require_all_keys(result.given, content_of(records.digests()));
    assembly->add_keys(result.part, records);
  });
  assembly->finish();
}

ClusterCounts fill(Runtime& runtime, Engine& engine, ClusterInput& input, const BuildTerms& terms,
                   FilterSet& set) {
  if (const auto* builder = set.bits.layout->as<PartBuilder>()) {
    ClusterCounts scanned = input.scan(set, false);
    sort_groups(scanned);
    build_in_parts(runtime, engine, *builder, scanned, terms, set.bits);
    return scanned;
  }
  DigestStore store(runtime, set.bits.hash->width());
  ClusterCounts scanned = input.scan(set, false, &store);
  set.bits.layout->as<CountedLayout>()->build_from(runtime, store, scanned, terms, set.bits);
  set.bits.sort_groups();
  return scanned;
}

// As FilterOutput. At a URI, java/StagedOutput.java puts it in place.
class ClusterOutput {
 public:
  ClusterOutput(Runtime& runtime, Engine& engine, const BuildJob& job, bool has_groups)
      : engine_(engine),
        link_(engine.link()),
        path_(job.output),
        force_(job.force),
        is_folder_(has_groups && foreign_format(job.request.format) != nullptr) {
    if (!is_uri(path_)) {
      local_.emplace(path_, force_, runtime.notify).open(job.request.format, has_groups);
      return;
    }
    check_target(FileKind::filter);
    link_.ask({"try", path_});
  }

  void check(const FilterSet& set) const {
    local_ ? local_->check(set) : require_format_holds(set, is_folder_);
  }

  void save(const FilterSet& set) {
    if (local_) return local_->save(set);
    check(set);
    const ByteSink sink = [&](std::string_view bytes) { link_.send(Link::kForFile, bytes); };
    if (is_folder_) {
      const ForeignFormat& format = *foreign_format(set.provenance.format);
      for (const Group& group : set.bits.groups) {
        link_.ask({"create", path_, group_file_name(format, group.name)});
        write_group(format, set.bits, group, group_file_name(format, group.name), sink);
      }
    } else {
      link_.ask({"create", path_});
      write_filter(set, sink, path_);
    }
    check_target(kind_of(set));
    link_.ask({"commit", path_});
  }

 private:
  void check_target(FileKind kind) const {
    const std::optional<RemoteEntry> there = remote_status(link_, path_);
    if (!there) return;
    if (there->is_folder != is_folder_) {
      fail(Fault::request, {"cannot write {}: it is a {}, and the filter is a {}", printable(path_),
                            is_folder_ ? "file" : "folder", is_folder_ ? "folder" : "file"});
    }
    for (const RemoteEntry& entry : is_folder_ ? remote_entries(link_, path_) : std::vector<RemoteEntry>()) {
      if (!is_of_an_earlier_build(entry))
        fail(Fault::request,
             {"cannot replace {}: it holds {}, which is no filter", printable(path_), excerpt(entry.name())},
             {"give {} another name", setting::kOutput});
    }
    const auto fetch = [this] { return fetch_filter(engine_, path_); };
    if (!force_ && !is_folder_)
      require_replaceable(remote_file(link_, {path_, there->path, there->size}), fetch, kind);
    if (is_folder_ && kind == FileKind::keyless_filter) require_replaceable(fetch(), kind, force_);
  }

  Engine& engine_;
  Link& link_;
  std::string path_;
  bool force_;
  bool is_folder_;
  std::optional<FilterOutput> local_;
};

// A filter in any format goes to the tasks as one file, since Spark will not send a local folder to a
// cluster.
void ship_filter(Engine& engine, const FilterSet& set) {
  OutputFile file(engine.path_of(shipped::kFilter));
  file.require_space(set.bits.data_bytes());
  const ByteSink sink = [&](std::string_view bytes) { file.write(bytes); };
  set.provenance.is_native() ? write_native(set, sink) : write_parcel(set, sink);
  file.commit();
  engine.ship(shipped::kFilter);
}

}  // namespace

std::string fetch_filter(Engine& engine, const std::string& uri) {
  const std::optional<RemoteEntry> there = remote_status(engine.link(), uri);
  if (!there) fail(Fault::system, {"cannot open {}: No such file or directory", printable(uri)});
  // A name may be all that shows a format or a group.
  std::string path = engine.path_of("fetched/" + there->name());
  std::filesystem::create_directories(there->is_folder ? path : engine.path_of("fetched"));
  if (!there->is_folder) {
    copy_here(engine.link(), *there, path);
    return path;
  }
  for (const RemoteEntry& entry : remote_entries(engine.link(), uri)) {
    if (is_hidden_from_spark(entry.name())) continue;
    if (entry.is_folder) fail(Fault::bad_filter, {"{} is not a filter file", printable(entry.path)});
    copy_here(engine.link(), entry, text("{}/{}", path, entry.name()));
  }
  return path;
}

void check_cluster_inputs(const std::vector<std::string>& paths) {
  if (std::ranges::count(paths, "-") > 0)
    fail(Fault::request, "a cluster cannot read standard input", "name a path");
}

BuildResult build_on_cluster(Runtime& runtime, const ClusterOptions& options, BuildJob job) {
  const BuildRequest& request = job.request;
  apply_format_rules(request.format, job.data);
  job.output = without_file_scheme(job.output);
  check_cluster_build(job);
  job.data.describes_inputs = true;
  Engine engine(runtime, options);
  ClusterInput input(runtime, engine, job.data);
  input.refuse_overwriting(job.output, setting::kOutput);
  ClusterOutput output(runtime, engine, job, input.source().is_grouped());
  FilterSet set = start_filter(request, input.source().rules());
  BuildTerms terms = terms_for(request, set.row_rules());
  terms.on_sized = [&] { output.check(set); };
  ClusterCounts scanned = fill(runtime, engine, input, terms, set);
  set.key_rules.host_kinds = scanned.rows.host_kinds;
  std::ranges::transform(scanned.records, std::back_inserter(set.provenance.inputs), located);
  assert(set.bits.layout->is_valid(set.bits));
  return conclude_build(runtime, job, {std::move(set), scanned.rows},
                        [&](const FilterSet& built) { output.save(built); });
}

ProbeResult measure_on_cluster(Runtime& runtime, Engine& engine, const FilterSet& set,
                               const DataRequest& data, const ProbeOptions& options,
                               const std::string& plot) {
  ClusterInput input(runtime, engine, data);
  if (!plot.empty()) input.refuse_overwriting(plot, setting::kPlot);
  require_groups_to_measure(set.bits, input.source());
  ship_filter(engine, set);
  const ClusterCounts scanned = input.scan(set, true);
  ProbeOptions affordable = options;
  affordable.sample = affordable_sample(set.bits, scanned.rows.rows - scanned.rows.skipped(), options);
  engine.ship(shipped::kProbing, packed(affordable));
  ProbeResult result{std::vector<GroupReport>(scanned.names.size()), affordable.sample};
  Shuffle(runtime, engine, scanned, set.bits.hash->width(), true)
      .run<ProbeCounts>("probe", [&](const ProbeCounts& counts) {
        for (std::size_t id = 0; id < counts.groups.size(); ++id) {
          GroupReport& sum = result.groups.at(id);
          sum.keys += counts.groups[id].keys;
          sum.false_negatives += counts.groups[id].false_negatives;
          sum.others += counts.groups[id].others;
        }
      });
  complete_result(runtime, scanned, set.bits, options, false, result);
  return result;
}

}  // namespace bloomtool
