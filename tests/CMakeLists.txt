add_subdirectory(fuzz)

# The program with one more layout and one more input format. Only its two tables are compiled again, and they
# find extension/'s lists before the product's.
add_executable(bloomtool-extended EXCLUDE_FROM_ALL extension/sorted_layout.cpp extension/netstring_format.cpp
               ../src/layout/layouts.cpp ../src/input/formats.cpp $<TARGET_OBJECTS:program_objects>)
target_include_directories(bloomtool-extended BEFORE PRIVATE extension)
target_link_libraries(bloomtool-extended PRIVATE bloomtool_core)

find_package(Catch2 QUIET)
if(NOT Catch2_FOUND)
  message(STATUS "Catch2 was not found, so there are no tests")
  return()
endif()
include(Catch)

if(TARGET Catch2::Catch2WithMain AND Catch2_VERSION VERSION_GREATER_EQUAL 3)
  add_library(test_main INTERFACE)
  target_link_libraries(test_main INTERFACE Catch2::Catch2WithMain)
else()
  file(CONFIGURE OUTPUT catch_main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(test_main STATIC EXCLUDE_FROM_ALL ${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp)
  target_link_libraries(test_main PUBLIC Catch2::Catch2)
  target_compile_options(test_main PRIVATE -O0 -fno-sanitize=all)
endif()

# One executable of all the files in a folder, compiled as one: each would spend seconds on Catch2's header.
function(bloomtool_tests label)
  file(GLOB sources CONFIGURE_DEPENDS ${label}/*.cpp)
  add_executable(${label}_tests EXCLUDE_FROM_ALL ${sources} ${ARGN})
  set_target_properties(${label}_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${label}_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${label}_tests PRIVATE BLOOMTOOL_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                    BLOOMTOOL_BUILD_DIR="${PROJECT_BINARY_DIR}")
  target_link_libraries(${label}_tests PRIVATE test_main deps::json)
  target_compile_options(${label}_tests PRIVATE -O0)
  catch_discover_tests(${label}_tests TEST_PREFIX "${label}: "
                       PROPERTIES LABELS ${label} TIMEOUT 900 SKIP_REGULAR_EXPRESSION "Skipped for want of")
endfunction()

bloomtool_tests(unit support/lease_steps.cpp)
set_source_files_properties(support/lease_steps.cpp PROPERTIES COMPILE_OPTIONS -O2 SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(unit_tests PRIVATE bloomtool_core bloomtool_library)
bloomtool_tests(cli support/workdir.cpp support/model_table.cpp support/model_forms.cpp)
add_library(failing_calls MODULE EXCLUDE_FROM_ALL support/failing_calls.cpp)
target_link_libraries(failing_calls PRIVATE ${CMAKE_DL_LIBS})
add_custom_target(tests DEPENDS bloomtool bloomtool-extended printed bloomtool_library unit_tests cli_tests failing_calls)
if(TARGET bloomtool-static)
  add_dependencies(tests bloomtool-static)
endif()
