#pragma once

// The limits on the process, and the calls that only Linux has. The tree outside os/ keeps to POSIX.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace bloomtool {

// The CPUs that this process may use: its affinity mask, capped by its control group's quota.
unsigned usable_cpus();
// What can be allocated without swapping, capped by the control group's limit.
std::uint64_t available_memory();
// Refuses at once what the kernel would grant now and kill the process for later.
void require_memory(std::uint64_t bytes, std::string_view purpose);
// What may still be mapped under `ulimit -v` and `ulimit -d`, touched or not. Nothing if neither is set.
std::optional<std::uint64_t> spare_address_space();

// The pages of files that are now in this process's mappings.
std::uint64_t resident_file_bytes();
// Whether this is a virtual machine that hands free huge pages back to its host. Touching one then faults in
// the host, many times as slowly, while small pages come from memory that the guest still holds.
bool host_takes_free_pages();

// Hints, which may do nothing.
void enlarge_pipe(int descriptor);
void prefer_huge_pages(void* memory, std::size_t size, bool wanted);
// Private memory loses its bytes, and the mapping of a file reads them again when they are next touched.
void return_pages(void* memory, std::size_t size);
void return_large_blocks_when_freed();
// Keeps threads' stacks and heaps to a small part of that much address space.
void reserve_less_for_threads(std::uint64_t address_space);

// False where the kernel will not. The first call may take some milliseconds.
bool allow_fencing_other_threads();
// Returns once each of the process's threads has passed a full memory fence. REQUIRES: that was allowed.
void fence_other_threads();

// An environment variable's value, or "" when it is unset.
std::string environment(const char* name);
std::string own_executable();
bool is_statically_linked();
// For a child between fork and exec: it gets SIGTERM when its parent ends.
void end_with_parent();

}  // namespace bloomtool
