#include "format/replacing.h"

#include <algorithm>
#include <array>
#include <optional>

#include "base/text.h"
#include "format/foreign.h"
#include "format/open_filter.h"
#include "input/bytes/byte_source.h"
#include "os/output.h"

namespace bloomtool {
namespace {

constexpr std::array<std::string_view, 8> kKindNames{
    "nothing",         "a filter", "a filter", "a filter",
    "text or a table", "counts",   "a plot",   "binary data of some other kind"};

// The first bytes, decompressed if they can be.
std::string start_of(ByteSource& file) {
  std::string raw = file.peek();
  try {
    file.unpack();
    return file.peek(8 * kKiB);
  } catch (const Error&) {
    return raw;
  }
}

// Nothing if it does not open as a filter.
std::optional<OpenedFilter> filter_at(const std::string& path) {
  try {
    OpenedFilter filter = open_filter(path, "", Loading::map);
    for (const Group& group : filter.set.bits.groups) {
      if (filter.pieces && !group.keys) filter.pieces->load(group.data);
    }
    // A few random bytes, such as a secret key, may pass for a bare bitset.
    const bool is_guess = filter.set.provenance.format == "parquet" && filter.set.bits.data_bytes() < kKiB;
    if (is_guess && !is_folder(path) && !path.ends_with(".sbbf") && !path.ends_with(".bloom"))
      return std::nullopt;
    return filter;
  } catch (const Error& failure) {
    if (failure.fault() == Fault::system) throw;
    return std::nullopt;
  }
}

FileKind kind_of_file(const std::string& start, const std::function<std::string()>& local_copy) {
  if (start.empty()) return FileKind::empty;
  if (starts_as_native(start)) return FileKind::filter;
  if (start.starts_with("PAR1")) return FileKind::rows;
  if (start.starts_with("<svg ")) return FileKind::plot;
  if (start.starts_with("{\n  \"version\": ") && start.find("\n  \"rules\": {") < start.find(',') + 2)
    return FileKind::counts;
  // Other systems' formats have weak signatures or none, so only opening such a file proves it a filter.
  const bool is_plain = start.find('\0') == std::string::npos && is_valid_utf8(start);
  if ((!is_plain || format_by_content(start, false) != nullptr) && filter_at(local_copy()))
    return FileKind::filter;
  const bool is_utf16 = start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff");
  const auto is_control = [](unsigned char c) { return c < ' ' && (c < '\t' || c > '\r'); };
  const bool has_lines = std::ranges::none_of(start, is_control) && start.find('\n') != std::string::npos;
  return is_plain || is_utf16 || has_lines ? FileKind::rows : FileKind::other;
}

[[noreturn]] void fail_keyless(const std::string& name) {
  fail(Fault::input,
       {"the new filter has no keys, or only what may be a header, so it does not replace {}", name},
       {"check the input, or give {}", setting::kForce});
}

}  // namespace

FileKind kind_of(const FilterSet& set) {
  const std::vector<InputSpec>& inputs = set.provenance.inputs;
  if (set.provenance.columns.origin == KeyOrigin::column && inputs.size() == 1 &&
      inputs[0].options.header == HeaderRow::absent && !set.provenance.columns.grouped &&
      set.bits.groups.at(0).content.rows == 1)
    return FileKind::one_row_filter;
  // An intersection and most other systems' formats have no count.
  const auto has_keys = [](const Group& group) {
    return group.keys ? *group.keys > 0 : as_chars(group.data).find_first_not_of('\0') != std::string::npos;
  };
  return std::ranges::any_of(set.bits.groups, has_keys) ? FileKind::filter : FileKind::keyless_filter;
}

void require_replaceable(const std::string& path, FileKind kind, bool force) {
  if (force || !would_replace(path)) return;
  if (!is_folder(path))
    return require_replaceable(
        ByteSource(File::open(path)), [&] { return path; }, kind);
  // OutputFolder judges the kinds of a folder's files.
  const std::optional<OpenedFilter> old = kind == FileKind::keyless_filter ? filter_at(path) : std::nullopt;
  if (old && kind_of(old->set) != kind) fail_keyless(printable(path));
}

void require_replaceable(ByteSource old, const std::function<std::string()>& local_copy, FileKind kind) {
  const FileKind old_kind = kind_of_file(start_of(old), local_copy);
  if (old_kind == FileKind::empty || old_kind == kind) return;
  if (old_kind == FileKind::filter && kind <= FileKind::keyless_filter) {
    const std::optional<OpenedFilter> filter = filter_at(local_copy());
    const bool had_header = filter && !filter->set.provenance.columns.key.name.empty();
    if (kind == FileKind::one_row_filter ? had_header : !filter || kind_of(filter->set) != kind)
      fail_keyless(old.name());
    return;
  }
  fail(Fault::request,
       {"{} holds {}, and so is not replaced with {}", old.name(), name_of(old_kind, kKindNames),
        name_of(kind, kKindNames)},
       {"name another file with {}, or give {}", kind == FileKind::plot ? setting::kPlot : setting::kOutput,
        setting::kForce});
}

}  // namespace bloomtool
