#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bloomtool {

// Refuses at once what the kernel would grant now and kill the process for later.
void require_memory(std::uint64_t bytes, std::string_view purpose);

// An environment variable's value, or "" when it is unset.
std::string environment(const char* name);

}  // namespace bloomtool
