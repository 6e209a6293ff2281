# bloomtool-arrow. It is a project of its own, so that nothing else meets the headers or the C++ runtime that come
# with Apache Arrow's libraries.
cmake_minimum_required(VERSION 3.20)
project(bloomtool-arrow LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
option(BLOOMTOOL_WERROR "Treat warnings as errors" OFF)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Threads REQUIRED)
find_path(parquet_INCLUDE_DIR parquet/arrow/reader.h REQUIRED)
find_library(arrow_LIBRARY arrow REQUIRED)
find_library(parquet_LIBRARY parquet REQUIRED)
get_filename_component(libraries ${arrow_LIBRARY} DIRECTORY)

add_executable(bloomtool-arrow main.cpp column.cpp input.cpp)
set_target_properties(bloomtool-arrow PROPERTIES UNITY_BUILD ON)
target_compile_options(bloomtool-arrow PRIVATE -Wall -Wextra -Wshadow -Wno-restrict $<$<BOOL:${BLOOMTOOL_WERROR}>:-Werror>)
target_include_directories(bloomtool-arrow PRIVATE ..)
target_include_directories(bloomtool-arrow SYSTEM PRIVATE ${parquet_INCLUDE_DIR})
target_link_libraries(bloomtool-arrow PRIVATE ${parquet_LIBRARY} ${arrow_LIBRARY} Threads::Threads)
# Where Arrow has a newer libstdc++ beside it, that is the one to link.
target_link_directories(bloomtool-arrow PRIVATE ${libraries})
