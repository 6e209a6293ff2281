#include "input/formats.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <optional>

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

// The last format is not asked, so nothing waits for input while there is no other.
const InputFormat& format_of(ByteSource& bytes) {
  return **std::find_if(kInputFormats.begin(), kInputFormats.end() - 1, [&](const InputFormat* format) {
    bytes.unpack();
    return format->recognises(bytes);
  });
}

// Another format's bytes, read as this one's, would give wrong keys in silence.
ByteSource open_as(const InputFormat& expected, const std::string& path) {
  ByteSource bytes(File::open(path));
  if (const InputFormat& found = format_of(bytes); &found != &expected && !bytes.is_empty_file()) {
    fail(Fault::unsupported,
         {"{} is in the {} format, where {} is needed", bytes.name(), found.name, expected.name},
         "convert it, or read it in a run of its own");
  }
  return bytes;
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

  // The first input with anything in it shows the format, and stays open, since it may be a pipe.
  std::shared_ptr<ByteSource> witness;
  std::size_t witness_index = 0;
  for (; witness_index < paths.size(); ++witness_index) {
    ByteSource bytes(File::open(paths[witness_index]));
    if (bytes.is_empty_file()) continue;
    witness = std::make_shared<ByteSource>(std::move(bytes));
    break;
  }
  const InputFormat& format = witness ? format_of(*witness) : *kInputFormats.back();
  const auto open_bytes = [&format, paths, witness, witness_index](std::size_t index) {
    return index == witness_index ? std::move(*witness) : open_as(format, paths[index]);
  };
  return format.open(std::move(request), open_bytes, notify);
}

ByteSource open_text(const std::string& path) { return open_as(*kInputFormats.back(), path); }

}  // namespace bloomtool
