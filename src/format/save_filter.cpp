#include "format/save_filter.h"

#include <algorithm>
#include <cassert>
#include <filesystem>

#include "base/text.h"
#include "format/native.h"
#include "format/open_filter.h"
#include "format/replacing.h"

namespace bloomtool {
namespace {

// By its name and its content, a file that an earlier build left.
bool is_group_file(const std::string& path) {
  const std::string name = std::filesystem::path(path).filename();
  return std::ranges::any_of(foreign_formats(), [&](const ForeignFormat* format) {
    if (!group_of_file(*format, name)) return false;
    try {
      return !open_filter(path, std::string(format->name)).set.bits.groups.empty();
    } catch (const Error&) {
      return false;
    }
  });
}

void check_group(const ForeignFormat& format, const Group& group, bool is_in_folder) {
  if (group.shape.bits > format.most_bits) {
    fail(Fault::unsupported,
         {"the {} format can address at most {} bits, and the group {} needs {}", format.name,
          with_commas(format.most_bits), excerpt(group.name), with_commas(group.shape.bits)},
         {"raise {}, or use bloomtool's own format", setting::kP});
  }
  if (!is_in_folder) return;
  const std::int64_t number = to_signed(group.name).value_or(INT64_MAX);
  if (format.is_json && (number < INT32_MIN || number > INT32_MAX || std::to_string(number) != group.name)) {
    fail(Fault::unsupported,
         {"the {} format stores its group as an integer, which {} is not", format.name, excerpt(group.name)},
         {"use {}, or another format", setting::kRound});
  }
  group_file_name(format, group.name);
}

}  // namespace

void require_format_holds(const FilterSet& set, bool is_in_folder) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (format == nullptr) return;
  for (const Group& group : set.bits.groups) check_group(*format, group, is_in_folder);
  if (set.bits.groups.empty())
    fail(Fault::unsupported,
         {"there are no keys, and the {} format has no file for no groups", format->name});
}

void write_group(const ForeignFormat& format, const FilterBits& bits, Group group, const std::string& path,
                 const ByteSink& sink) {
  if (format.is_named_by_file)
    group.name = path == "-" ? "filter" : std::filesystem::path(path).stem().string();
  format.write(bits, group, sink);
}

void write_filter(const FilterSet& set, const ByteSink& sink, const std::string& path) {
  const ForeignFormat* format = foreign_format(set.provenance.format);
  format != nullptr ? write_group(*format, set.bits, set.bits.groups[0], path, sink)
                    : write_native(set, sink);
}

void refuse_terminal_for(const std::string& format, const OutputFile& file) {
  const ForeignFormat* foreign = foreign_format(format);
  if (foreign == nullptr || !foreign->is_json) file.refuse_terminal("a filter");
}

void FilterWriter::open(const std::string& format, bool has_groups) {
  if (!has_groups || foreign_format(format) == nullptr) {
    file_.emplace(path_);
    refuse_terminal_for(format, *file_);
    if (file_->keeps_old_bytes())
      fail(Fault::request,
           {"{} holds other bytes, which would stay beside the filter and spoil it", file_->name()},
           {"redirect with >, or name the file with {}", setting::kOutput});
    return;
  }
  if (path_ == "-")
    fail(Fault::request,
         {"the {} format holds one group a file, so {} must name a folder", format, setting::kOutput},
         {"or give {}", setting::kNoGroup});
  folder_.emplace(path_, is_group_file);
}

void FilterWriter::check(const FilterSet& set) const {
  require_format_holds(set, folder_.has_value());
  std::uint64_t bytes = 0;
  for (const Group& group : set.bits.groups) bytes += group.shape.bytes();
  if (file_) file_->require_space(bytes);
}

void FilterWriter::write(const FilterSet& set) {
  assert(file_ || folder_);
  // Only some builds know their size early enough to have been checked already.
  check(set);
  const ForeignFormat* format = foreign_format(set.provenance.format);
  if (file_) {
    File next_lock = lock_.is_open() ? file_->lock() : File();
    try {
      write_filter(
          set, [&](std::string_view bytes) { file_->write(bytes); }, path_);
    } catch (const ClosedPipe&) {
      // The shell reports on the next command of a pipeline, but on no other reader.
      if (file_->is_standard_output()) throw;
      fail(Fault::system,
           {"cannot write {}: its reader has gone, with only a part of the filter", file_->name()});
    }
    if (format == nullptr && file_->is_deferred()) store_input_folders(set.provenance, file_->file());
    file_->commit();
    file_.reset();
    std::exchange(lock_, std::move(next_lock)).unlock();
  } else if (folder_ && format != nullptr) {
    for (const Group& group : set.bits.groups) {
      const std::string name = group_file_name(*format, group.name);
      folder_->add(name, [&](const File& file) {
        write_group(*format, set.bits, group, name, [&](std::string_view bytes) { file.write(bytes); });
      });
    }
    folder_->commit();
  }
}

FilterOutput::FilterOutput(std::string path, bool force, Notify notify)
    : FilterWriter(std::move(path)), force_(force), notify_(std::move(notify)) {
  require_replaceable(path_, FileKind::filter, force_);
  take_turn();
}

void FilterOutput::take_turn() {
  if (would_replace(path_) && !(lock_.is_open() && lock_.is_at(path_)))
    lock_ = lock_for_update(path_, notify_);
}

void FilterOutput::save(const FilterSet& set) {
  // The file may have appeared during the work.
  take_turn();
  const auto& read_from = set.provenance.read_from;
  const auto read = lock_.is_open() ? read_from.find(real_path(path_)) : read_from.end();
  if (!force_ && read != read_from.end() && !read->second.contains(stamp_of(path_).value_or(0))) {
    fail(Fault::mismatch,
         {"{} has changed since the filter was read from it, and saving would undo that", printable(path_)},
         {"read it again and repeat the change, or give {}", setting::kForce});
  }
  // A filter that goes back to its own file may have had all its keys removed.
  const bool is_update = read != read_from.end() && read_from.size() == 1;
  if (!is_update) require_replaceable(path_, kind_of(set), force_);
  write(set);
}

FilterUpdate::FilterUpdate(const std::string& path, const Notify& notify) : FilterWriter(path) {
  if (is_regular_file(path)) lock_ = lock_for_update(path, notify);
  // A file that is named by a descriptor is replaced like any other, not written over.
  if (is_locked()) path_ = std::filesystem::canonical(path);
}

bool FilterUpdate::create(const FilterSet& set) {
  OutputFile file(path_);
  if (!file.is_deferred()) fail(Fault::request, {"{} is no file in which a filter can be kept", file.name()});
  write_filter(set, [&](std::string_view bytes) { file.write(bytes); });
  File lock = file.lock();
  is_new_ = file.commit(OutputFile::IfThere::give_way);
  if (!is_new_) return false;
  lock_ = std::move(lock);
  path_ = std::filesystem::canonical(path_);
  return true;
}

void FilterUpdate::check() const {
  // Opening a pipe twice would end it for its reader.
  if (is_locked()) const OutputFile trial(path_);
}

void FilterUpdate::save(const FilterSet& set) {
  // A program that takes no lock, such as `mv`, may have replaced the file, and others may have added to the
  // new one since.
  if (is_regular_file(path_) && !(is_locked() && lock_.is_at(path_))) {
    fail(Fault::system,
         {"another program has replaced {} meanwhile, so it is left as it is", printable(path_)},
         "run this again");
  }
  open(set.provenance.format, false);
  write(set);
  is_new_ = false;
}

void FilterUpdate::discard_if_new() const {
  std::error_code ignored;
  if (is_new_ && lock_.is_at(path_)) std::filesystem::remove(path_, ignored);
}

}  // namespace bloomtool
