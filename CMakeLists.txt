cmake_minimum_required(VERSION 3.20)
project(bloomtool VERSION 1.1.0 DESCRIPTION "Turns huge tables into Bloom filters" LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

option(BLOOMTOOL_USE_ISAL "Inflate gzip with ISA-L when it is found" ON)
option(BLOOMTOOL_UNITY "Compile each folder as one file, which makes a clean build much faster" ON)
option(BLOOMTOOL_PYTHON "Build the Python module too, as pip has it do" OFF)
option(BLOOMTOOL_WERROR "Treat warnings as errors" OFF)
set(BLOOMTOOL_SPARK_JARS "" CACHE PATH "Spark's folder of jars, if neither SPARK_HOME nor the PATH leads to it")
set(BLOOMTOOL_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Sizing must give the same m on every CPU, which fused multiply-adds would not.
add_compile_options(-Wall -Wextra -Wshadow -ffp-contract=off $<$<BOOL:${BLOOMTOOL_WERROR}>:-Werror>)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 raises these falsely inside std::string, std::optional and its own AVX-512 intrinsics.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
endif()
if(BLOOMTOOL_SANITIZE)
  add_compile_options(-fsanitize=${BLOOMTOOL_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${BLOOMTOOL_SANITIZE})
endif()

include(cmake/Dependencies.cmake)
add_subdirectory(src)
if(BLOOMTOOL_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # The tests start it thousands of times, and this takes a third off each start.
  target_link_options(bloomtool PRIVATE -no-pie -static-libasan -static-libubsan -static-libtsan)
endif()
if(BLOOMTOOL_PYTHON)
  add_subdirectory(src/python)
endif()
include(cmake/Packaging.cmake)

enable_testing()
add_subdirectory(tests)
add_subdirectory(bench)
