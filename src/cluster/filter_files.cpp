#include "cluster/jobs.h"

#include <algorithm>
#include <filesystem>

#include "base/utf8.h"
#include "cluster/listing.h"
#include "cluster/messages.h"
#include "cluster/remote_bytes.h"
#include "format/foreign.h"
#include "format/open_filter.h"
#include "runtime/paged_file.h"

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

}  // namespace

ClusterOutput::ClusterOutput(Engine& engine, std::string path, const std::string& format, bool has_groups)
    : link_(engine.link()),
      path_(std::move(path)),
      is_folder_(has_groups && foreign_format(format) != nullptr) {
  if (!is_uri(path_)) {
    local_.emplace(path_, format, has_groups);
    return;
  }
  check_target();
  link_.ask({"try", path_});
}

void ClusterOutput::check_target() const {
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
}

void ClusterOutput::check(const FilterSet& set) const {
  local_ ? local_->check(set) : require_format_holds(set, is_folder_);
}

void ClusterOutput::save(const FilterSet& set) {
  if (local_) return local_->save(set);
  check(set);
  const ByteSink sink = [&](std::string_view bytes) { link_.send(Link::kForFile, bytes); };
  if (is_folder_) {
    const ForeignFormat& format = *foreign_format(set.provenance.format);
    for (const Group& group : set.bits.groups) {
      link_.ask({"create", path_, group_file_name(format, group.name)});
      format.write(set.bits, group, sink);
    }
  } else {
    link_.ask({"create", path_});
    write_filter(set, sink);
  }
  check_target();
  link_.ask({"commit", path_});
}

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

OpenedFilter open_paged_filter(const Runtime& runtime, const std::string& path, const std::string& format) {
  const bool is_large = is_regular_file(path) && std::filesystem::file_size(path) > runtime.max_memory;
  OpenedFilter filter = open_filter(path, format, is_large ? Loading::map : Loading::copy);
  // Scattered probes would bring every page straight back.
  if (!filter.pieces || !filter.pieces->file().is_mapped() || filter.set.bits.hash->places_probes())
    return filter;
  struct Dropper {
    Dropper(const Runtime& runtime, std::shared_ptr<CheckedPieces> mapped)
        : pieces(std::move(mapped)), dropper(runtime, pieces->file().bytes()) {}
    std::shared_ptr<CheckedPieces> pieces;
    PageDropper dropper;
  };
  const auto own = std::make_shared<Dropper>(runtime, filter.pieces);
  filter.set.bits.drop_pages = [own] { own->dropper.look_now(); };
  return filter;
}

void ship_filter(Engine& engine, const FilterSet& set) {
  OutputFile file(engine.path_of(shipped::kFilter));
  file.require_space(set.bits.data_bytes());
  const ByteSink sink = [&](std::string_view bytes) { file.write(bytes); };
  set.provenance.is_native() ? write_native(set, sink) : write_parcel(set, sink);
  file.commit();
  engine.ship(shipped::kFilter);
}

OpenedFilter open_shipped_filter(const Runtime& runtime, const std::string& path, const std::string& format) {
  OpenedFilter filter = format == kNativeFormat
                            ? open_paged_filter(runtime, path, format)
                            : read_parcel(path, FileCopy(File::open(path), Loading::map).fetch_all());
  if (!filter.pieces->file().is_mapped()) {
    for (std::size_t piece = 0; piece < filter.pieces->count(); ++piece) filter.pieces->load(piece);
  }
  filter.pieces.reset();
  return filter;
}

}  // namespace bloomtool
