#include "input/bytes/input_files.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <set>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxNestedArchives = 4;

// `found` is the end of the path, which was not typed.
void refuse_table_log(const std::string& path, const std::string& found) {
  const auto has = [&](const char* folder) { return std::ranges::count(split(found, '/'), folder) > 0; };
  const bool is_iceberg = found.find(".metadata.json") != std::string::npos &&
                          fs::path(path).parent_path().filename() == "metadata";
  if (!is_iceberg && !has("_delta_log") && !has(".hoodie")) return;
  fail(Fault::unsupported,
       {"{} is the log of {} table, whose files may hold rows that have been deleted", printable(path),
        is_iceberg       ? "an Iceberg"
        : has(".hoodie") ? "a Hudi"
                         : "a Delta"},
       "export the table to Parquet, or name the files to read");
}

bool is_part_of_workbook(std::string_view member) {
  return member == "[Content_Types].xml" || member == "mimetype" || member.starts_with("_rels/") ||
         member.starts_with("docProps/") ||
         (member.starts_with("xl/") && member.find(".xml") != std::string_view::npos);
}

// Unless `is_checked`, it passes over what is_data() throws for.
void list_folder(const fs::path& folder, bool is_checked, std::vector<fs::path> above,
                 std::vector<std::string>& files) {
  std::error_code error;
  const fs::path real = fs::canonical(folder, error);
  if (std::ranges::count(above, real) > 0)
    fail(Fault::input, {"{} is a link to a folder above it", printable(folder.string())},
         "name the files instead");
  above.push_back(real);
  std::set<fs::path> entries;
  for (fs::directory_iterator each(folder, error), end; !error && each != end; each.increment(error))
    entries.insert(each->path());
  errno = error.value();
  if (error) fail_system("list", printable(folder.string()));
  for (const fs::path& entry : entries) {
    if (is_checked ? !is_data(entry, is_folder(entry), fs::is_empty(entry, error))
                   : is_hidden_from_spark(entry.filename().string()))
      continue;
    if (is_checked && fs::is_other(fs::status(entry, error)))
      fail(Fault::input, {"{} is a pipe or a device", printable(entry.string())}, "name the files to read");
    is_folder(entry) ? list_folder(entry, is_checked, above, files) : files.push_back(entry);
  }
}

std::vector<Partition> partitions_in(std::string_view path, std::size_t typed_length) {
  std::vector<Partition> partitions;
  for (std::size_t start = 0, end = 0; (end = path.find('/', start)) != std::string_view::npos;
       start = end + 1) {
    const std::string_view folder = path.substr(start, end - start);
    const std::size_t equals = folder.find('=');
    if (equals == 0 || equals == std::string_view::npos) continue;
    const std::string_view value = folder.substr(equals + 1);
    Partition found{percent_decoded(folder.substr(0, equals)),
                    value == "__HIVE_DEFAULT_PARTITION__" ? "" : percent_decoded(value), end <= typed_length};
    std::erase_if(partitions, [&](const Partition& outer) { return outer.name == found.name; });
    partitions.push_back(std::move(found));
  }
  return partitions;
}

}  // namespace

bool is_hidden_from_spark(std::string_view name) {
  return (name.starts_with('_') && name.find('=') == std::string_view::npos) || name.starts_with('.') ||
         name.ends_with("._COPYING_");
}

bool is_known_litter(std::string_view name, bool is_folder) {
  if (is_folder) return name == "__MACOSX";
  const auto is_numbered = [&](std::string_view start) {
    return name.starts_with(start) && to_unsigned(name.substr(start.size()));
  };
  return name == "_SUCCESS" || name == "_metadata" || name == "_common_metadata" || name == ".DS_Store" ||
         name.starts_with("._") || is_numbered("_committed_") || is_numbered("_committed_vacuum") ||
         is_numbered("_started_") || (name.starts_with('.') && name.ends_with(".crc"));
}

bool is_data(const std::string& path, bool is_folder, bool is_empty) {
  const std::string name = fs::path(path).filename();
  refuse_table_log(path, name);
  if (!is_hidden_from_spark(name)) return true;
  // A leading dot hides a file from every tool, and _temporary holds what a job has not committed.
  if (is_empty || name.starts_with('.') || name == "_temporary" || is_known_litter(name, is_folder))
    return false;
  fail(Fault::input, {"{} may hold data, but Spark would pass it over", printable(path)},
       "name the files to read, or move it away");
}

std::vector<std::string> data_files_below(const std::string& folder) {
  std::vector<std::string> files;
  list_folder(folder, true, {}, files);
  return files;
}

std::vector<std::string> files_behind(const std::vector<std::string>& paths) {
  std::vector<std::string> files;
  for (const std::string& path : paths)
    is_folder(path) ? list_folder(path, false, {}, files) : files.push_back(path);
  return files;
}

InputSpec located(InputSpec input) {
  if (is_regular_file(input.path) || is_folder(input.path)) input.path = fs::absolute(input.path);
  return with_folder_apart(std::move(input));
}

InputFiles::InputFiles(const std::vector<InputSpec>& inputs, std::vector<ListedFile> listed,
                       std::string temp_dir)
    : temp_dir_(std::move(temp_dir)) {
  const auto add = [&](ListedFile file) {
    const InputSpec& input = inputs[file.input];
    files_.push_back({std::move(file), input.path, input.options.is_resolved()});
  };
  for (ListedFile& file : listed) add(std::move(file));
  if (!files_.empty()) return;
  require_one_standard_input(paths_of(inputs));
  for (std::size_t input = 0; input < inputs.size(); ++input) {
    const std::string& typed = inputs[input].path;
    const std::vector<std::string> paths = is_folder(typed) ? data_files_below(typed) : std::vector{typed};
    if (paths.empty()) fail(Fault::input, {"the directory {} holds no data file", printable(typed)});
    for (const std::string& path : paths) {
      if (path != "-" && access(path.c_str(), R_OK) != 0) fail_system("open", printable(path));
      add({path, input, typed.size()});
    }
  }
}

std::uint64_t InputFiles::total_bytes() const {
  std::uint64_t total = 0;
  for (const Entry& file : files_) {
    std::error_code error;
    total += fs::file_size(file.path, error);
    if (error || file.path == "-") return 0;
  }
  return total;
}

bool InputFiles::are_alike() const {
  const auto kind_of = [](const Entry& file) {
    const std::string ending = fs::path(file.path).extension();
    return to_unsigned(ending.substr(ending.empty() ? 0 : 1)) ? "" : ending;  // as in log.1 and log.2
  };
  return std::ranges::all_of(files_, [&](const Entry& file) { return kind_of(file) == kind_of(files_[0]); });
}

std::optional<ArchiveMember> InputFiles::next_member(Entry& file) const {
  if (!std::exchange(file.was_opened, true))
    return ArchiveMember{"", file.open ? file.open() : ByteSource(File::open(file.path))};
  while (!file.archives.empty()) {
    std::optional<ArchiveMember> member = file.archives.back().next();
    if (!member) {
      file.archives.pop_back();
      continue;
    }
    if (is_part_of_workbook(member->path)) {
      fail(Fault::unsupported,
           {"{} is a workbook or document, such as xlsx, which bloomtool does not read as rows",
            printable(file.path + file.archives.back().path)},
           "save it as CSV");
    }
    const std::vector<std::string> names = split(member->path, '/');
    const auto is_litter = [&](auto& name) { return is_known_litter(name, &name != &names.back()); };
    if (std::ranges::any_of(names, is_litter)) continue;
    refuse_table_log(text("{}{}/{}", file.path, file.archives.back().path, member->path), member->path);
    member->path = text("{}/{}", file.archives.back().path, member->path);
    return member;
  }
  return std::nullopt;
}

std::optional<OpenedFile> InputFiles::open_next(std::size_t index) {
  Entry& file = files_[index];
  while (std::optional<ArchiveMember> member = next_member(file)) {
    ByteSource& bytes = member->bytes;
    if (!file.is_raw) bytes.unpack();
    if (file.is_raw || !is_archive(bytes.peek())) {
      return OpenedFile{
          std::move(bytes), file.path.size() == file.typed_length ? file.typed + member->path : file.typed,
          partitions_in(file.path + member->path, file.typed_length), member->path.empty() ? file.uri : ""};
    }
    if (file.archives.size() == kMaxNestedArchives)
      fail(Fault::input, {"{} lies inside {} other archives", bytes.name(), kMaxNestedArchives},
           "unpack it first");
    file.archives.push_back({open_archive(std::move(bytes), temp_dir_), member->path});
  }
  return std::nullopt;
}

}  // namespace bloomtool
