#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace bloomtool {

// The CPUs that this process may use: its affinity mask, capped by its control group's quota.
unsigned usable_cpus();

std::uint64_t available_memory();
// Refuses at once what the kernel would grant now and kill the process for later.
void require_memory(std::uint64_t bytes, std::string_view purpose);

// An environment variable's value, or "" when it is unset.
std::string environment(const char* name);

}  // namespace bloomtool
