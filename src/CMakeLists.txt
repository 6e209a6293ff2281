function(bloomtool_objects target)
  add_library(${target} OBJECT ${ARGN})
  target_include_directories(${target} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${target} PUBLIC ${BLOOMTOOL_HEADERS})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${BLOOMTOOL_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    # Left out are files that configure a library's header for themselves, or are not always built, and the tables,
    # which a test replaces.
    if(NOT source MATCHES "/(text|key_paths|formats|layouts|inflater|jar|server).cpp$")
      file(RELATIVE_PATH path ${CMAKE_CURRENT_SOURCE_DIR} ${source})
      string(REGEX REPLACE "/.*" "" folder ${path})
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
    endif()
  endforeach()
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
     base/*.cpp os/*.cpp rules/*.cpp imdb/*.cpp simd/*.cpp hash/*.cpp runtime/*.cpp keys/*.cpp filter/*.cpp layout/*.cpp input/*.cpp
     format/*.cpp engine/*.cpp options/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/inflater.cpp")
file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS cli/*.cpp study/*.cpp cluster/*.cpp serve/*.cpp)

bloomtool_objects(core_objects ${core_sources})
bloomtool_objects(chosen_objects input/bytes/inflater.cpp)
if(TARGET deps::isal)
  target_compile_definitions(chosen_objects PRIVATE BLOOMTOOL_ISAL)
endif()
bloomtool_objects(program_objects ${program_sources})
target_compile_definitions(program_objects PRIVATE BLOOMTOOL_VERSION="${PROJECT_VERSION}")
include(cluster/java/Jar.cmake)

# Everything below the command line, for the library, the tests and the benchmarks.
add_library(bloomtool_core STATIC $<TARGET_OBJECTS:core_objects> $<TARGET_OBJECTS:chosen_objects>)
target_include_directories(bloomtool_core PUBLIC ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(bloomtool_core PUBLIC ${BLOOMTOOL_HEADERS} ${BLOOMTOOL_LIBRARIES})

add_executable(bloomtool $<TARGET_OBJECTS:program_objects>)
target_link_libraries(bloomtool PRIVATE bloomtool_core)
set_target_properties(bloomtool PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# For executors and the tarball. Debian has no static ISA-L, so there it has zlib.
if(NOT BLOOMTOOL_SANITIZE AND NOT BLOOMTOOL_ARCHIVES MATCHES "NOTFOUND")
  add_executable(bloomtool-static $<TARGET_OBJECTS:program_objects> $<TARGET_OBJECTS:core_objects>
                 input/bytes/inflater.cpp)
  if(TARGET deps::isal AND isal_ARCHIVE)
    target_compile_definitions(bloomtool-static PRIVATE BLOOMTOOL_ISAL)
    list(APPEND BLOOMTOOL_ARCHIVES ${isal_ARCHIVE})
  endif()
  target_include_directories(bloomtool-static PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(bloomtool-static PRIVATE ${BLOOMTOOL_HEADERS} ${BLOOMTOOL_ARCHIVES} Threads::Threads -static)
  set_target_properties(bloomtool-static PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

file(GLOB api_sources CONFIGURE_DEPENDS api/*.cpp)
bloomtool_objects(api_objects ${api_sources})
target_compile_definitions(api_objects PRIVATE BLOOMTOOL_VERSION="${PROJECT_VERSION}")

# Shared, so that a program that uses it needs none of our dependencies' headers.
add_library(bloomtool_library SHARED $<TARGET_OBJECTS:api_objects>)
target_link_options(bloomtool_library PRIVATE LINKER:-Bsymbolic-functions
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
target_include_directories(bloomtool_library INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(bloomtool_library PRIVATE bloomtool_core)
target_compile_features(bloomtool_library INTERFACE cxx_std_17)
set_target_properties(bloomtool_library PROPERTIES OUTPUT_NAME bloomtool EXPORT_NAME bloomtool
                      LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
