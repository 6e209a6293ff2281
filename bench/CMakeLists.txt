set(BLOOMTOOL_BOOST_HEADERS "" CACHE PATH "Where boost/bloom.hpp is, for the benchmarks in C++")

function(bloomtool_bench name peer_source library)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${name}.cpp)
  target_link_libraries(bench_${name} PRIVATE ${library} deps::xxhash)
  if(BLOOMTOOL_BOOST_HEADERS)
    target_sources(bench_${name} PRIVATE ${peer_source})
    target_include_directories(bench_${name} SYSTEM PRIVATE ${BLOOMTOOL_BOOST_HEADERS})
    # The peer is built for this CPU. Our code is what ships.
    set_source_files_properties(${peer_source} PROPERTIES COMPILE_OPTIONS "-march=native;-Wno-uninitialized")
  endif()
endfunction()

bloomtool_bench(kernels boost_filters.cpp bloomtool_core)
bloomtool_bench(library boost_key_filters.cpp bloomtool_library)
