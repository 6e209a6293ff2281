find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(nanobind 2 CONFIG REQUIRED)

# Static libraries where they can go into a module. A shared one would be loaded under its usual name, and another
# package that needs a newer version would then get this one. Debian's static libidn2 cannot.
set(libraries ${BLOOMTOOL_LIBRARIES})
set(symbols_of_zlib deflate inflate)
set(symbols_of_zstd ZSTD_compress ZSTD_decompressStream)
set(symbols_of_lzma lzma_auto_decoder)
set(symbols_of_bzip2 BZ2_bzDecompress)
set(symbols_of_lz4 LZ4F_decompress)
set(symbols_of_snappy snappy_uncompress)
set(symbols_of_utf8proc utf8proc_tolower)
set(symbols_of_md MD5Init)
foreach(name ${BLOOMTOOL_LINKED})
  if(${name}_ARCHIVE AND symbols_of_${name})
    bloomtool_suits_shared(BLOOMTOOL_${name}_SUITS_A_MODULE "${symbols_of_${name}}" ${${name}_ARCHIVE})
  endif()
  if(BLOOMTOOL_${name}_SUITS_A_MODULE)
    list(TRANSFORM libraries REPLACE "^${${name}_LIBRARY}$" ${${name}_ARCHIVE})
  endif()
endforeach()

# It has its own copy of the library, so that the wheel needs no other.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
nanobind_add_module(python_module NOMINSIZE NB_SUPPRESS_WARNINGS ${sources})
target_compile_options(nanobind-static PRIVATE -w)
target_link_libraries(python_module PRIVATE api_objects core_objects chosen_objects ${libraries})
target_compile_definitions(python_module PRIVATE BLOOMTOOL_VERSION="${PROJECT_VERSION}")
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__native; local: *; };\n")
# The older kind of search path also serves the libraries that ours need.
target_link_options(python_module PRIVATE LINKER:--disable-new-dtags LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
set_target_properties(python_module PROPERTIES OUTPUT_NAME _native UNITY_BUILD ${BLOOMTOOL_UNITY} UNITY_BUILD_BATCH_SIZE 0
                      INSTALL_RPATH $ORIGIN/libraries)
add_custom_target(wheel_contents DEPENDS python_module)

install(TARGETS python_module DESTINATION bloomtool COMPONENT python EXCLUDE_FROM_ALL)

# The wheel carries the shared libraries that remain, each under the name that the module asks for.
foreach(library ${libraries})
  if(NOT library MATCHES "\\.so$")
    continue()
  endif()
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "SONAME +([^\n]+)" soname "${headers}")
  file(REAL_PATH ${library} file)
  install(FILES ${file} DESTINATION bloomtool/libraries RENAME ${CMAKE_MATCH_1} COMPONENT python EXCLUDE_FROM_ALL)
endforeach()

# The command goes into the environment's bin/, from where it could not find those.
set(command bloomtool)
if(TARGET bloomtool-static)
  set(command bloomtool-static)
endif()
add_dependencies(wheel_contents ${command})
if(SKBUILD)
  install(PROGRAMS $<TARGET_FILE:${command}> DESTINATION ${SKBUILD_SCRIPTS_DIR} RENAME bloomtool COMPONENT python
          EXCLUDE_FROM_ALL)
endif()
