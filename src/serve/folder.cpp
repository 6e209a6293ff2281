#include "serve/folder.h"

#include <fcntl.h>

#include <filesystem>

#include "base/text.h"
#include "format/open_filter.h"
#include "format/save_filter.h"
#include "os/output.h"

namespace bloomtool {
namespace {

constexpr std::string_view kEnding = ".bloom";

// Nothing if no key has that file.
std::optional<std::string> key_of_file(std::string_view file) {
  const std::string_view stem = file.substr(0, file.size() - kEnding.size());
  const std::string key = stem == "%" ? "" : percent_decoded(stem);
  return file_of_key(key) == file ? std::optional(key) : std::nullopt;
}

}  // namespace

std::string file_of_key(std::string_view key) {
  std::string file = percent_encoded(key);
  if (file.ends_with('.')) file.replace(file.size() - 1, 1, "%2E");
  if (file.starts_with('.')) file.replace(0, 1, "%2E");
  return (key.empty() ? "%" : file).append(kEnding);
}

std::vector<std::string> keys_in(const std::string& folder) {
  std::vector<std::string> keys;
  for (const std::filesystem::directory_entry& entry : std::filesystem::directory_iterator(folder)) {
    if (const std::optional<std::string> key = key_of_file(entry.path().filename().string()))
      keys.push_back(*key);
  }
  return keys;
}

void require_absent(const std::string& folder, const std::string& key) {
  std::error_code ignored;
  if (!is_folder(folder) || std::filesystem::is_symlink(folder + "/" + file_of_key(key), ignored))
    fail(Fault::system, {"{}/{} leads nowhere", printable(folder), file_of_key(key)});
  const std::string file = key + std::string(kEnding);
  const bool is_name = key.find_first_of(std::string_view("/\0", 2)) == std::string::npos;
  if (is_name && !key_of_file(file) && is_regular_file(folder + "/" + file))
    fail(Fault::request, {"the file {} is not served under that name", excerpt(file)},
         {"rename it to {}", file_of_key(key)});
}

std::optional<std::uint64_t> stamp_if_there(const std::string& path) {
  const std::optional<std::uint64_t> stamp = own_stamp_of(path);
  if (!stamp && errno != ENOENT && errno != ENAMETOOLONG) fail_system("examine", printable(path));
  return stamp;
}

OpenedFilter read_served(const std::string& path) {
  if (!is_regular_file(path)) fail(Fault::bad_filter, {"{} is not a file", printable(path)});
  const auto copy = std::make_shared<FileCopy>(File::open(path));
  copy->fetch_all();
  return read_filter(copy, "");
}

bool is_link(const std::string& path) {
  return std::filesystem::is_symlink(path) || std::filesystem::hard_link_count(path) > 1;
}

void refuse_link(const std::string& path) {
  if (is_link(path))
    fail(Fault::unsupported, {"{} is a link, and so takes no changes", printable(path)}, "copy it");
}

Draft::Draft(const std::string& folder, std::string own_key, const FilterSet& set, std::int64_t expiry)
    : key(std::move(own_key)), target_(folder + "/" + file_of_key(key)), temporary_(drafts_folder(folder)) {
  std::filesystem::create_directory(drafts_folder(folder));
  const unsigned mode = is_regular_file(target_) ? 0600 : 0666;
  file = open_for_writing(temporary_.path(), O_WRONLY | O_CREAT | O_EXCL, printable(target_), mode);
  write_filter(set, [&](std::string_view bytes) { file.write(bytes); });
  log.start = file.regular_size().value_or(0);
  if (const auto word = static_cast<std::uint64_t>(expiry); word != 0)
    file.write(log_record(Deed::expire, {&word, 1}));
  log = {log.start, file.regular_size().value_or(0), expiry};
  copy_permissions(target_, temporary_.path(), file.name());
}

std::optional<std::uint64_t> Draft::publish(std::optional<std::uint64_t> old) {
  if (!rename_if_unchanged(temporary_.path(), target_, old))
    fail(Fault::mismatch, {"another program has replaced {}", file.name()}, "try again");
  const std::uint64_t stamp = file.stamp();
  return file.is_at(target_) ? std::optional(stamp) : std::nullopt;
}

}  // namespace bloomtool
