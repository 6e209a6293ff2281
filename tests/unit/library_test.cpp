#include <atomic>
#include <csignal>
#include <filesystem>
#include <thread>

#include "bloomtool/filter.h"
#include "support/catch.h"
#include "support/scanned_rows.h"

using namespace bloomtool;

namespace {

// Enough for a file of 3 MB, which is not read whole on opening.
std::vector<std::string> many_keys(const std::string& prefix) {
  std::vector<std::string> keys(600'000);
  for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = prefix + std::to_string(i);
  return keys;
}

std::string bytes_of(const Filter& filter) {
  const testing::MemoryFile file("");
  filter.save(file.path());
  return File::open(file.path()).read_all();
}

}  // namespace

TEST_CASE("threads: the library answers rightly or throws while its file is overwritten in place") {
  const std::vector<std::string> keys = many_keys("old");
  const std::string old_bytes = bytes_of(Filter::build(keys, 1e-9));
  const std::string new_bytes = bytes_of(Filter::build(many_keys("new"), 1e-9));
  const testing::MemoryFile file(old_bytes);
  const Filter filter = Filter::open(file.path());
  REQUIRE(filter.may_contain(keys[0]));
  std::atomic<int> absent = 0;
  std::atomic<int> errors = 0;
  const auto ask = [&](std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      try {
        absent += static_cast<int>(!filter.may_contain(keys[i]));
      } catch (const std::runtime_error& error) {
        errors +=
            static_cast<int>(std::string_view(error.what()).find("overwritten") != std::string_view::npos);
      }
    }
  };
  {
    const std::jthread first(ask, 5);
    const std::jthread second(ask, 5);
    std::filesystem::resize_file(file.path(), 0);
    file.file.write_at(new_bytes, 0);
  }
  ask(200);
  CHECK(errors > 0);
  CHECK_THROWS(filter.save("/dev/null"));

  // The checksums are those seen on opening, so the same bytes are welcome again.
  file.file.write_at(old_bytes, 0);
  errors = 0;
  {
    const std::jthread first(ask, 3000);
    const std::jthread second(ask, 3000);
  }
  std::filesystem::resize_file(file.path(), 0);
  ask(3000);
  CHECK(errors == 0);
  CHECK(absent == 0);
}

TEST_CASE("the library installs no signal handler and keeps no descriptor for a small file") {
  const auto handler_of = [](int number) {
    struct sigaction action {};
    sigaction(number, nullptr, &action);
    return action.sa_handler;
  };
  const auto descriptors = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  };
  const testing::MemoryFile file(bytes_of(Filter::build({"a"})));
  const auto before = std::tuple(handler_of(SIGBUS), handler_of(SIGSEGV), descriptors());
  const Filter filter = Filter::open(file.path());
  CHECK(filter.may_contain("a"));
  CHECK((std::tuple(handler_of(SIGBUS), handler_of(SIGSEGV), descriptors()) == before));
}
