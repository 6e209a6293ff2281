#pragma once

#if __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_test_macros.hpp>
#include <catch2/generators/catch_generators.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <cmath>
#include <string>
#include <string_view>

// Macros, so that a failure shows both values and the test's own line.
#define CHECK_HAS(haystack, needle)                                          \
  do {                                                                       \
    const std::string& checked_text = (haystack);                            \
    INFO(checked_text.substr(0, 2000));                                      \
    CHECK(checked_text.find(std::string_view(needle)) != std::string::npos); \
  } while (false)

#define CHECK_LACKS(haystack, needle)                                        \
  do {                                                                       \
    const std::string& checked_text = (haystack);                            \
    INFO(checked_text.substr(0, 2000));                                      \
    CHECK(checked_text.find(std::string_view(needle)) == std::string::npos); \
  } while (false)

#define CHECK_NEAR(value, expected, margin)                  \
  do {                                                       \
    const double checked_value = (value);                    \
    CAPTURE(checked_value, expected);                        \
    CHECK(std::abs(checked_value - (expected)) <= (margin)); \
  } while (false)
