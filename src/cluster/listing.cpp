#include "cluster/listing.h"

#include <glob.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <map>
#include <memory>
#include <span>

#include "base/error.h"
#include "base/text.h"

namespace bloomtool {
namespace {

constexpr std::string_view kFileScheme = "file:";

void require_utf8(const std::string& path) {
  if (!is_valid_utf8(path))
    fail(Fault::request, {"the name {} is not valid UTF-8, as Hadoop's paths must be", printable(path)},
         "rename it");
}

// Each is a path, and a size or a dash for a folder.
std::vector<RemoteEntry> ask_entries(Link& link, const std::string& request, const std::string& path) {
  require_utf8(path);
  const std::vector<std::string> words = words_of(link.ask({request, path}));
  std::vector<RemoteEntry> entries;
  for (std::size_t i = 0; i + 1 < words.size(); i += 2)
    entries.push_back({words[i], words[i + 1] == "-", words[i + 1] == "-" ? 0 : number_in(words[i + 1])});
  std::ranges::sort(entries, {}, &RemoteEntry::path);
  return entries;
}

// Adds one pattern for each choice among the alternatives in braces. GLOB_BRACE would take a brace inside
// brackets for one of these, and serves only this machine.
void expand_braces(const std::string& pattern, std::vector<std::string>& expanded) {
  std::vector<std::size_t> marks;  // of the first pair of braces, and of its commas
  for (std::size_t at = 0, depth = 0; at < pattern.size(); ++at) {
    const char each = pattern[at];
    if (each == '\\') ++at;
    if (each == '[' && pattern.find(']', at) != std::string::npos) at = pattern.find(']', at);
    if ((each == '{' && ++depth == 1) || (each == ',' && depth == 1)) marks.push_back(at);
    if (each != '}' || depth == 0 || --depth > 0) continue;
    marks.push_back(at);
    for (std::size_t i = 1; i < marks.size(); ++i) {
      const std::string choice = pattern.substr(marks[i - 1] + 1, marks[i] - marks[i - 1] - 1);
      expand_braces(pattern.substr(0, marks[0]) + choice + pattern.substr(at + 1), expanded);
    }
    return;
  }
  expanded.push_back(pattern);
}

// glob(3) passes in silence over a link or a folder that it cannot enter, so each level is matched and
// checked.
std::vector<RemoteEntry> local_matches(std::string pattern) {
  const Utf8Locale locale;  // a ? is one character, however many bytes that is
  pattern.erase(pattern.find_last_not_of('/') + 1);
  for (std::size_t end = pattern.find('/', 1);; end = pattern.find('/', end + 1)) {
    const bool is_last = end == std::string::npos;
    glob_t found{};
    const std::unique_ptr<glob_t, void (*)(glob_t*)> owner(&found, globfree);
    const int status =
        glob(pattern.substr(0, end).c_str(), GLOB_ERR | (is_last ? GLOB_PERIOD : 0), nullptr, &found);
    if (status != 0 && status != GLOB_NOMATCH) fail_system("list", printable(pattern));
    std::vector<RemoteEntry> matches;
    for (const std::string path : std::span(found.gl_pathv, found.gl_pathc)) {
      if (!is_last && access((path + "/.").c_str(), X_OK) != 0 && errno != ENOTDIR)
        fail_system("open", printable(path));
      std::error_code ignored;
      matches.push_back({path, is_folder(path), std::filesystem::is_empty(path, ignored) ? 0U : 1U});
    }
    if (is_last || matches.empty()) return matches;
  }
}

class Lister {
 public:
  explicit Lister(Link& link)
      : link_(link), is_default_local_(link.ask({"default"}).starts_with(kFileScheme)) {}

  void take_input(std::size_t input, const std::string& typed) {
    input_ = input;
    is_local_ = is_uri(typed) ? typed.starts_with(kFileScheme) : is_default_local_;
    const std::string pattern = without_file_scheme(typed);
    const std::size_t before = found.size();
    std::error_code ignored;
    // A name that is there is no pattern, whatever characters it has.
    if (is_local_ && std::filesystem::exists(std::filesystem::symlink_status(pattern, ignored))) {
      take_local(pattern);
    } else if (const std::optional<RemoteEntry> named =
                   is_local_ ? std::nullopt : remote_status(link_, pattern)) {
      take(*named, named->path.size());
    } else {
      take_matches(pattern);
    }
    if (found.size() == before) fail(Fault::input, {"no data file matches {}", printable(typed)});
  }

  std::vector<RemoteInput> found;

 private:
  void add(const std::string& path, const std::string& uri, std::uint64_t size, std::size_t typed_length) {
    const auto open = [&link = link_, place = FilePlace{path, uri, size}] {
      return remote_file(link, place);
    };
    found.push_back({{path, input_, typed_length, open, uri}, size});
  }

  void take_local(const std::string& path) {
    std::vector<std::string> files{path};
    if (is_folder(path)) files = data_files_below(path);
    for (const std::string& file : files) {
      if (access(file.c_str(), R_OK) != 0) fail_system("open", printable(file));
      if (!is_regular_file(file))
        fail(Fault::request, {"a cluster cannot read {}, which is a pipe or a device", printable(file)},
             "name a file");
      // By its real name, since Hadoop resolves .. without a look at links, and /dev/stdin is each process's
      // own.
      const std::string real = std::filesystem::canonical(file);
      require_utf8(real);
      add(file, text("{}{}", kFileScheme, real), std::filesystem::file_size(real), path.size());
    }
  }

  // Each alternative by itself, since Hadoop says nothing of one that is misspelt.
  void take_matches(const std::string& pattern) {
    std::map<std::string, RemoteEntry> matches;
    std::vector<std::string> alternatives;
    expand_braces(pattern, alternatives);
    for (const std::string& each : alternatives) {
      const std::vector<RemoteEntry> more =
          is_local_ || each.empty() ? local_matches(each) : ask_entries(link_, "glob", each);
      if (more.empty() && alternatives.size() > 1)
        fail(Fault::input, {"nothing matches {}", printable(each)},
             "mend that alternative, or take it out of the braces");
      for (const RemoteEntry& match : more) matches.emplace(match.path, match);
    }
    for (const auto& [path, match] : matches) take_unless_hidden(match, path.size());
  }

  void take(const RemoteEntry& entry, std::size_t typed_length) {
    if (is_local_) return take_local(entry.path);
    if (!entry.is_folder) return add(entry.path, entry.path, entry.size, typed_length);
    for (const RemoteEntry& below : remote_entries(link_, entry.path))
      take_unless_hidden(below, typed_length);
  }

  void take_unless_hidden(const RemoteEntry& entry, std::size_t typed_length) {
    if (is_data(entry.path, entry.is_folder, !entry.is_folder && entry.size == 0)) take(entry, typed_length);
  }

  Link& link_;
  bool is_default_local_;
  bool is_local_ = false;
  std::size_t input_ = 0;
};

}  // namespace

bool is_uri(std::string_view path) {
  const std::size_t colon = path.find(":/");
  const auto is_of_scheme = [](char each) {
    return std::isalnum(static_cast<unsigned char>(each)) != 0 || each == '+' || each == '-' || each == '.';
  };
  return colon != std::string_view::npos && std::isalpha(static_cast<unsigned char>(path[0])) != 0 &&
         std::ranges::all_of(path.substr(0, colon), is_of_scheme);
}

std::string without_file_scheme(const std::string& path) {
  if (!is_uri(path) || !path.starts_with(kFileScheme)) return path;
  std::string rest = path.substr(kFileScheme.size());
  if (!rest.starts_with("//")) return rest;
  const std::size_t start = std::min(rest.find('/', 2), rest.size());
  if (const std::string host = rest.substr(2, start - 2); !host.empty() && ascii_lower(host) != "localhost") {
    fail(Fault::request, {"{} names the host {}, and not a folder", printable(path), excerpt(host)},
         "write file:/// and the whole path");
  }
  return rest.substr(start);
}

std::optional<RemoteEntry> remote_status(Link& link, const std::string& path) {
  const std::vector<RemoteEntry> entries = ask_entries(link, "status", path);
  return entries.empty() ? std::nullopt : std::optional(entries[0]);
}

std::vector<RemoteEntry> remote_entries(Link& link, const std::string& folder) {
  return ask_entries(link, "list", folder);
}

std::vector<RemoteInput> list_remote_inputs(Link& link, const std::vector<InputSpec>& inputs) {
  Lister lister(link);
  for (std::size_t input = 0; input < inputs.size(); ++input) lister.take_input(input, inputs[input].path);
  return std::move(lister.found);
}

}  // namespace bloomtool
