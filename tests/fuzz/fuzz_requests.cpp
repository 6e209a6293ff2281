// Any bytes must give the same requests however they are cut, and those must read back as they were.

#include <algorithm>
#include <cstdlib>

#include "base/error.h"
#include "serve/resp.h"

using namespace bloomtool;

namespace {

struct Reading {
  std::vector<std::vector<std::string>> requests;
  bool is_broken = false;

  bool operator==(const Reading&) const = default;
};

Reading read_in_steps(std::string_view bytes, std::size_t step, std::size_t limit) {
  Reading reading;
  RequestReader reader;
  try {
    while (!bytes.empty()) {
      const std::span<char> space = reader.space();
      const std::size_t size = bytes.copy(space.data(), std::min(step, space.size()));
      if (size == 0) std::abort();
      bytes.remove_prefix(size);
      reader.fill(size);
      for (Request request = reader.peek(limit); !request.empty(); request = reader.peek(limit)) {
        reading.requests.emplace_back(request.begin(), request.end());
        reader.pop();
      }
    }
  } catch (const Error&) {
    reading.is_broken = true;
  }
  return reading;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string_view bytes(reinterpret_cast<const char*>(data + 1), size - 1);
  const std::size_t limit = data[0] < 128 ? kMaxRequestBytes : 100;
  const Reading whole = read_in_steps(bytes, SIZE_MAX, limit);
  if (read_in_steps(bytes, 1 + data[0] % 64U, limit) != whole) std::abort();

  Replies encoded;
  for (const std::vector<std::string>& request : whole.requests) encoded.bulks(request);
  if (read_in_steps(encoded.bytes, SIZE_MAX, kMaxRequestBytes) != Reading{whole.requests}) std::abort();
  return 0;
}
