#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#pragma GCC visibility push(default)

namespace bloomtool {

// What kind of thing went wrong, for a program to act on. Later releases may add to the end.
enum class Fault : std::uint8_t {
  request,      // settings that are invalid, or contradict each other or the filter
  input,        // keys or rows that are malformed, or could be read in two ways
  bad_filter,   // a file that is no filter, is damaged, or changed while it was open
  unsupported,  // more than this layout, format or release can do
  mismatch,     // filters or counts that are not alike enough to go together
  full,         // more keys or groups than the filter was sized for
  limit,        // beyond a documented limit, or beyond the memory
  system,       // the operating system or another program refused
  stopped,      // Settings::should_stop said so
};

// What the library throws. what() gives the cause and any remedy, and is fit to show.
class FilterError : public std::runtime_error {
 public:
  FilterError(Fault fault, const std::string& message, int system_code = 0)
      : std::runtime_error(message), fault_(fault), system_code_(system_code) {}

  Fault fault() const { return fault_; }
  // errno for a failed system call, and otherwise 0.
  int system_code() const { return system_code_; }

 private:
  Fault fault_;
  int system_code_;
};

}  // namespace bloomtool

#pragma GCC visibility pop
