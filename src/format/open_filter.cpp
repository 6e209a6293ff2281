#include "format/open_filter.h"

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "base/text.h"
#include "format/foreign.h"
#include "hash/functions.h"
#include "keys/key_normaliser.h"
#include "layout/layouts.h"
#include "os/file.h"
#include "os/platform.h"
#include "runtime/alarm.h"

namespace bloomtool {
namespace {

const ForeignFormat& recognise(const std::string& name, std::string_view bytes,
                               const std::string& requested) {
  if (bytes.empty()) fail(Fault::bad_filter, {"{} is empty, and so not a filter", name});
  if (const ForeignFormat* format = foreign_format(requested)) return *format;
  const bool has_suffix = name.ends_with(kParquetFormat.file_suffix);
  if (const ForeignFormat* format = requested.empty() ? format_by_content(bytes, has_suffix) : nullptr)
    return *format;
  fail(Fault::bad_filter, {"{} is not a filter in a known format, or its first bytes are damaged", name},
       bytes.size() % 32 == 0
           ? Message("if it is a bare Parquet bitset, give {}", setting::kFormat("parquet"))
           : "");
}

// Refuses a stream that can no longer become a filter, without waiting for its end.
void check_start_of_filter(std::string_view start, const std::string& requested) {
  if (!check_native_start(start)) {
    const ForeignFormat* format = foreign_format(requested);
    if (format == nullptr) format = format_by_content(start.substr(0, kMiB), false);
    if (format == nullptr)
      fail(Fault::bad_filter, "it is not in a known format, or its first bytes are damaged");
    if (!format->is_json && start.size() > format->most_bits / 8)
      fail(Fault::bad_filter, {"it is longer than the {} format allows", format->name});
  }
  require_memory(4 * start.size(), "reading on");
}

const Layout& layout_in(const ForeignFormat& format, const FilterBits& bits) {
  const auto has_layers = [](const Group& group) { return !group.parameters.empty(); };
  return format.layered != nullptr && std::ranges::any_of(bits.groups, has_layers) ? format.layered()
                                                                                   : format.layout();
}

// Gathers the files of one foreign format into a set.
class ForeignSet {
 public:
  void add(const std::string& name, std::string_view bytes, const std::string& requested,
           std::string_view file_name) {
    const ForeignFormat& format = recognise(name, bytes, requested);
    if (format_ != nullptr && format_ != &format) {
      fail(Fault::bad_filter,
           {"{} is in the {} format, and the files before it in {}", name, format.name, format_->name});
    }
    format_ = &format;
    try {
      take(format.read(bytes), file_name);
    } catch (const Error& cause) {
      throw cause.within({"cannot use {} as a {} filter", name, format.name});
    }
  }

  OpenedFilter finish(const std::string& name) {
    if (format_ == nullptr) fail(Fault::bad_filter, {"the folder {} holds no filter", name});
    set_.provenance.format = format_->name;
    set_.bits.layout = &layout_in(*format_, set_.bits);
    set_.bits.hash_spec.name = format_->hash;
    set_.bits.use_hash(set_.bits.hash_spec, set_.key_rules.key_type);
    set_.key_rules = verbatim_keys();
    if (format_->is_json) use_unicode_lower_case(set_.key_rules, format_->final_sigma);
    set_.provenance.columns.grouped = set_.bits.groups[0].name != kSoleGroup || set_.bits.groups.size() > 1;
    set_.bits.sort_groups();
    if (!set_.bits.layout->is_valid(set_.bits))
      fail(Fault::bad_filter, {"{} is larger than bloomtool's limit for one group", name});
    return {name, std::move(set_), nullptr};
  }

 private:
  void take(ForeignFilter filter, std::string_view file_name) {
    Group& group = filter.group;
    group.name = group_name(group.name, file_name);
    group.data = filter.bits.bytes();
    if (!names_.insert(group.name).second)
      fail(Fault::bad_filter, {"another file holds the group {} too", excerpt(group.name)});
    if (names_.size() > kMaxGroups)
      fail(Fault::limit, {"there are more than {} groups", with_commas(kMaxGroups)});
    if (set_.bits.groups.empty()) {
      set_.bits.hash_spec.seed = filter.seed;
      set_.bits.p = filter.p;
    }
    if (filter.seed != set_.bits.hash_spec.seed)
      fail(Fault::bad_filter, "its seed differs from that of the files before it");
    if (filter.p != set_.bits.p) set_.bits.p.reset();
    // Every seed that any group uses is hashed once, and each group notes which are its own.
    std::vector<std::int32_t>& seeds = set_.bits.hash_spec.probe_seeds;
    for (const std::int32_t seed : filter.probe_seeds) {
      group.parameters.push_back(
          static_cast<std::uint64_t>(std::find(seeds.begin(), seeds.end(), seed) - seeds.begin()));
      if (group.parameters.back() == seeds.size()) seeds.push_back(seed);
    }
    if (format_->seeding == Seeding::chain)
      seeds.resize(std::max<std::size_t>(seeds.size(), group.shape.num_hashes));
    set_.bits.groups.push_back(std::move(group));
    set_.bits.storage.push_back(std::make_shared<Pages>(std::move(filter.bits)));
  }

  // `file_name` is empty for a file that was opened by itself.
  std::string group_name(const std::string& recorded, std::string_view file_name) const {
    if (file_name.empty()) return recorded.empty() || recorded == "0" ? std::string(kSoleGroup) : recorded;
    if (!recorded.empty()) return recorded;
    return group_of_file(*format_, file_name).value_or(std::filesystem::path(file_name).stem());
  }

  const ForeignFormat* format_ = nullptr;
  FilterSet set_;
  std::set<std::string> names_;
};

OpenedFilter open_folder(const std::string& path, const std::string& format) {
  std::set<std::filesystem::path> files;
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(path)) {
    // Hadoop leaves _SUCCESS, checksums and empty part files beside its results.
    const std::string name = entry.path().filename();
    const bool is_empty_part = name.starts_with("part-") && entry.is_regular_file() && entry.file_size() == 0;
    if (!name.starts_with('_') && !name.starts_with('.') && !is_empty_part) files.insert(entry.path());
  }
  ForeignSet set;
  for (const std::filesystem::path& each : files) {
    if (!is_regular_file(each))
      fail(Fault::bad_filter, {"{} is not a filter file", printable(each.string())});
    FileCopy file(File::open(each));
    if (is_native(file))
      fail(Fault::request, {"{} is a folder", printable(path)},
           {"name the filter in it, such as {}", file.name()});
    set.add(file.name(), file.fetch_all(), format, each.filename().string());
  }
  return set.finish(printable(path));
}

OpenedFilter open_file(const std::string& path, const std::string& format, Loading loading) {
  File file = File::open(path);
  const auto check = [&format, name = file.name()](std::string_view start) {
    about_filter(name, [&] { check_start_of_filter(start, format); });
  };
  return read_filter(std::make_shared<FileCopy>(std::move(file), loading, check), format);
}

constexpr std::string_view kParcelMagic =
    "\x89"
    "PARCEL\n";

// Whether the format's hash can place the group's probes within its bits.
bool suits_format(const Group& group, const ForeignFormat& format, std::size_t seeds) {
  const std::size_t probes = group.shape.num_hashes;
  const bool needs_seeds = format.seeding == Seeding::seed_a_probe || format.seeding == Seeding::chain;
  const bool has_seeds = group.parameters.empty() ? probes <= seeds
                                                  : group.parameters.size() == probes &&
                                                        std::ranges::max(group.parameters) < seeds;
  const bool is_possible = std::ranges::count(format.layout().hash_counts(kMaxHashes),
                                              std::min<std::size_t>(probes, kMaxHashes)) > 0;
  return (!needs_seeds || has_seeds) && is_possible && probes <= kMaxForeignHashes &&
         group.shape.bits <= format.most_bits && group.shape.bits % format.layout().unit_bits(probes) == 0;
}

}  // namespace

OpenedFilter read_filter(const std::shared_ptr<FileCopy>& file, const std::string& format) {
  if (is_native(*file)) {
    if (foreign_format(format) != nullptr)
      fail(Fault::request, {"{} is in bloomtool's own format, not {}", file->name(), format},
           {"drop {}", setting::kFormat});
    return read_native(file);
  }
  ForeignSet set;
  set.add(file->name(), file->fetch_all(), format, "");
  return set.finish(file->name());
}

OpenedFilter open_paged_filter(const std::string& path, const std::string& format, std::uint64_t budget) {
  const bool is_large = is_regular_file(path) && std::filesystem::file_size(path) > budget;
  OpenedFilter filter = open_filter(path, format, is_large ? Loading::map : Loading::copy);
  // Scattered probes would bring every page straight back.
  if (!filter.pieces || !filter.pieces->file().is_mapped() || filter.set.bits.hash->places_probes())
    return filter;
  const auto dropper = std::make_shared<PageDropper>(budget, filter.pieces->file().bytes(), filter.pieces);
  filter.set.bits.drop_pages = [dropper] { dropper->look_now(); };
  return filter;
}

OpenedFilter open_filter(const std::string& path, const std::string& format, Loading loading) {
  // Taken first, so that a file that is replaced meanwhile counts as changed.
  const std::string real = real_path(path);
  const std::optional<std::uint64_t> stamp = stamp_of(real);
  OpenedFilter filter = is_folder(path) ? open_folder(path, format) : open_file(path, format, loading);
  if (stamp) filter.set.provenance.read_from[real] = {*stamp};
  restore_input_folders(real, filter);
  return filter;
}

bool is_parcel(std::string_view bytes) { return bytes.starts_with(kParcelMagic); }

void write_parcel(const FilterSet& set, const ByteSink& sink) {
  // The rest travels as a file of ours, whose layout, hash and number of probes are only stand-ins.
  FilterSet carrier = set;
  carrier.bits.layout = &default_layout();
  carrier.bits.hash_spec.name = HashSpec().name;
  // The label has what our own file has no place for.
  ByteWriter label;
  label.put_text(set.provenance.format);
  label.put(set.key_rules.final_sigma);
  label.put(static_cast<std::uint32_t>(set.bits.hash_spec.probe_seeds.size()));
  for (const std::int32_t seed : set.bits.hash_spec.probe_seeds) label.put(seed);
  label.put(static_cast<std::uint32_t>(set.bits.groups.size()));
  for (Group& group : carrier.bits.groups) label.put(std::exchange(group.shape.num_hashes, 1));
  ByteWriter head;
  head.put_text(label.bytes());
  head.put(xxh3_64(label.bytes()));
  sink(kParcelMagic);
  sink(head.bytes());
  write_native(carrier, sink);
}

OpenedFilter read_parcel(const std::string& name, std::string_view bytes) {
  ByteReader in(bytes.substr(kParcelMagic.size()));
  ByteReader label("");
  const ForeignFormat* const format = about_filter(name, [&] {
    label = ByteReader(in.take(in.get<std::uint32_t>()));
    if (in.get<std::uint64_t>() != xxh3_64(label.rest())) fail(Fault::bad_filter, "its label is damaged");
    return foreign_format(label.get_text());
  });
  if (format == nullptr)
    fail(Fault::unsupported, {"{} is in a format that this bloomtool does not know", name});

  const auto file = std::make_shared<FileCopy>(name, in.rest());
  if (!is_native(*file)) fail(Fault::bad_filter, {"{} is damaged or cut short after its label", name});
  OpenedFilter filter = read_native(file);
  FilterBits& bits = filter.set.bits;
  HashSpec spec{std::string(format->hash), bits.hash_spec.seed, false, {}};
  about_filter(name, [&] {
    filter.set.key_rules.final_sigma = label.get<FinalSigma>();
    for (auto count = label.get<std::uint32_t>(); count > 0; --count)
      spec.probe_seeds.push_back(label.get<std::int32_t>());
    if (label.get<std::uint32_t>() != bits.groups.size()) fail_invalid();
    for (Group& group : bits.groups) {
      group.shape.num_hashes = label.get<std::uint32_t>();
      if (!suits_format(group, *format, spec.probe_seeds.size())) fail_invalid();
    }
    if (!label.rest().empty() || filter.set.key_rules.final_sigma > FinalSigma::java ||
        bits.layout != &default_layout() || bits.groups.empty())
      fail_invalid();
  });
  filter.set.provenance.format = format->name;
  bits.layout = &layout_in(*format, bits);
  bits.use_hash(std::move(spec), filter.set.key_rules.key_type);
  if (!bits.layout->is_valid(bits)) about_filter(name, fail_invalid);
  return filter;
}

}  // namespace bloomtool
