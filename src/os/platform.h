#pragma once

// Everything that only Linux has. The rest of the tree keeps to POSIX and its common extensions.

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace bloomtool {

// The CPUs that this process may use: its affinity mask, capped by its control group's quota.
unsigned usable_cpus();
// What can be allocated without swapping, capped by the control group's limit.
std::uint64_t available_memory();
// What may still be mapped under `ulimit -v` and `ulimit -d`, touched or not. Nothing if neither is set.
std::optional<std::uint64_t> spare_address_space();
// What a new thread's stack takes of that.
std::size_t thread_stack_bytes();

// The pages of files that are now in this process's mappings.
std::uint64_t resident_file_bytes();

// Hints, which may do nothing.
void enlarge_pipe(int descriptor);
void start_writing_to_disk(int descriptor, std::uint64_t offset, std::uint64_t size);
void prefer_huge_pages(void* memory, std::size_t size, bool wanted);
// Private memory loses its bytes, and the mapping of a file reads them again when they are next touched.
void return_pages(void* memory, std::size_t size);
void return_large_blocks_when_freed();
// Keeps threads' stacks and heaps to a small part of that much address space.
void reserve_less_for_threads(std::uint64_t address_space);

// Moves a whole mapping, without copying it, to the start of a larger one that it then replaces. False, with
// nothing changed, where the kernel will not.
bool move_mapping(void* from, std::size_t size, void* to, std::size_t larger_size);

// False where the kernel will not. The first call may take some milliseconds.
bool allow_fencing_other_threads();
// Returns once each of the process's threads has passed a full memory fence. REQUIRES: that was allowed.
void fence_other_threads();

// Swaps two paths in one step. False, with errno set, where the file system cannot.
bool exchange_paths(const std::string& one, const std::string& other);

// `folder` by its real name, if it lists some process's open descriptors.
std::optional<std::filesystem::path> as_descriptor_folder(const std::filesystem::path& folder);
// Whether such a folder is this process's.
bool is_own_descriptor_folder(const std::filesystem::path& folder);

// Whether this process, or one that started it, has that pipe open for reading, other than as standard input.
bool is_kept_by_starter(int pipe);

std::string own_executable();
bool is_statically_linked();
// For a child between fork and exec: it gets SIGTERM when its parent ends.
void end_with_parent();

}  // namespace bloomtool
