function(bloomtool_objects target)
  add_library(${target} OBJECT ${ARGN})
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${target} PUBLIC ${BLOOMTOOL_HEADERS})
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
     base/*.cpp simd/*.cpp hash/*.cpp filter/*.cpp input/*.cpp format/*.cpp engine/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/inflater_")
file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS cli/*.cpp study/*.cpp spark/*.cpp)

bloomtool_objects(core_objects ${core_sources})
bloomtool_objects(inflater_objects input/inflater_${BLOOMTOOL_INFLATER}.cpp)
bloomtool_objects(program_objects ${program_sources})
target_compile_definitions(program_objects PRIVATE BLOOMTOOL_VERSION="${PROJECT_VERSION}")

# Everything below the command line, for the library, the tests and the benchmarks.
add_library(bloomtool_core STATIC $<TARGET_OBJECTS:core_objects> $<TARGET_OBJECTS:inflater_objects>)
target_include_directories(bloomtool_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bloomtool_core PUBLIC ${BLOOMTOOL_HEADERS} ${BLOOMTOOL_LIBRARIES})

add_executable(bloomtool $<TARGET_OBJECTS:program_objects>)
target_link_libraries(bloomtool PRIVATE bloomtool_core)
set_target_properties(bloomtool PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Shared, so that a program that uses it needs none of our dependencies' headers.
add_library(bloomtool_library SHARED api/filter.cpp)
target_link_libraries(bloomtool_library PRIVATE bloomtool_core)
target_compile_features(bloomtool_library INTERFACE cxx_std_17)
set_target_properties(bloomtool_library PROPERTIES OUTPUT_NAME bloomtool EXPORT_NAME bloomtool
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
