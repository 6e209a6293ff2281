set(BLOOMTOOL_BOOST_HEADERS "" CACHE PATH "Where boost/bloom.hpp is, for the kernel benchmark")

add_executable(bench_kernels EXCLUDE_FROM_ALL kernels.cpp)
target_link_libraries(bench_kernels PRIVATE bloomtool_core)
if(BLOOMTOOL_BOOST_HEADERS)
  target_sources(bench_kernels PRIVATE boost_filters.cpp)
  target_include_directories(bench_kernels SYSTEM PRIVATE ${BLOOMTOOL_BOOST_HEADERS})
  # The peer is built for this CPU. Our kernels are the ones that ship.
  set_source_files_properties(boost_filters.cpp PROPERTIES COMPILE_OPTIONS -march=native)
endif()
