#include "os/machine.h"

#include <cstdlib>

#include "base/bits.h"
#include "base/error.h"
#include "os/platform.h"

namespace bloomtool {

void require_memory(std::uint64_t bytes, std::string_view purpose) {
  if (bytes < 32 * kMiB) return;
  const std::uint64_t available = available_memory();
  if (bytes > available) {
    fail(Fault::limit,
         {"{} would need {} of memory, and {} is available", purpose, human_bytes(bytes),
          human_bytes(available)},
         {"build it with a smaller size or a higher {}", setting::kP});
  }
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace bloomtool
