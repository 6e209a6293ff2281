#include "input/formats.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/error.h"
#include "base/utf8.h"

namespace bloomtool {

#define BLOOMTOOL_INPUT_FORMAT(format) extern const InputFormat format;
#include "input/formats.def"
#undef BLOOMTOOL_INPUT_FORMAT

namespace {

constexpr std::array kInputFormats{
#define BLOOMTOOL_INPUT_FORMAT(format) &(format),
#include "input/formats.def"
#undef BLOOMTOOL_INPUT_FORMAT
};

// Null for an input with nothing in it, which suits every format.
const InputFormat* format_of(ByteSource& bytes) {
  bytes.unpack();
  if (bytes.peek().empty()) return nullptr;
  return *std::find_if(kInputFormats.begin(), kInputFormats.end() - 1,
                       [&](const InputFormat* format) { return format->recognises(bytes); });
}

// Another format's bytes, read as this one's, would give wrong keys in silence.
ByteSource open_as(const InputFormat& expected, const std::string& path) {
  ByteSource bytes(File::open(path));
  if (const InputFormat* found = format_of(bytes); found != nullptr && found != &expected) {
    fail(Fault::unsupported,
         {"{} is in the {} format, where {} is needed", bytes.name(), found->name, expected.name},
         "convert it, or read it in a run of its own");
  }
  return bytes;
}

// Lines may start with any bytes, and so may a split from the middle of a file.
bool is_known_to_be_text(const DataRequest& request) {
  if (request.choices.lines) return true;
  return std::any_of(request.inputs.begin(), request.inputs.end(), [&](const InputSpec& input) {
    return input.options.settled ||
           (request.rules.origin == KeyOrigin::lines && input.options.key_column.empty());
  });
}

// Says early what would otherwise fail only after the inputs before it had been read.
void check_inputs(const std::vector<std::string>& paths) {
  require_one_standard_input(paths);
  for (const std::string& path : paths) {
    if (path != "-" && access(path.c_str(), R_OK) != 0) fail_system("open", printable(path));
    if (is_folder(path))
      fail(Fault::request, {"{} is a directory", printable(path)},
           {"name the files in it, as in {}/*", printable(path)});
  }
}

}  // namespace

std::unique_ptr<KeySource> open_keys(DataRequest request, const Notify& notify) {
  const std::vector<std::string> paths = paths_of(request.inputs);
  check_inputs(paths);
  request.adopt_choices();
  const InputFormat& plain_text = *kInputFormats.back();
  if (is_known_to_be_text(request)) {
    return plain_text.open(
        std::move(request), [paths](std::size_t index) { return ByteSource(File::open(paths[index])); },
        notify);
  }

  // The first input with anything in it shows the format. It stays open, and so do the pipes before it.
  const InputFormat* format = nullptr;
  const auto kept = std::make_shared<std::map<std::size_t, ByteSource>>();
  for (std::size_t index = 0; index < paths.size() && format == nullptr; ++index) {
    ByteSource bytes(File::open(paths[index]));
    format = format_of(bytes);
    if (format != nullptr || bytes.is_stream()) kept->emplace(index, std::move(bytes));
  }
  if (format == nullptr) format = &plain_text;
  const auto open_bytes = [format, paths, kept](std::size_t index) {
    const auto found = kept->find(index);
    return found != kept->end() ? std::move(found->second) : open_as(*format, paths[index]);
  };
  return format->open(std::move(request), open_bytes, notify);
}

ByteSource open_text(const std::string& path) { return open_as(*kInputFormats.back(), path); }

}  // namespace bloomtool
