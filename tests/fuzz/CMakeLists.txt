set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Only tests/fuzz/run builds these. Elsewhere they tell the linter how to read the files.
hwfs_library(fuzz_support EXCLUDE_FROM_ALL
  driver.cpp patcher.cpp sample_volume.cpp text_input.cpp ../support/memory_image.cpp ../support/scratch.cpp)
target_link_libraries(fuzz_support PUBLIC hwfs_check hwfs_posix hwfs_query hwfs_serve_protocol)

file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/targets CONFIGURE_DEPENDS targets/*.cpp)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  hwfs_program(fuzz_${name} EXCLUDE_FROM_ALL targets/${source})
  target_link_libraries(fuzz_${name} PRIVATE fuzz_support)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  list(APPEND fuzzers fuzz_${name})
endforeach()
target_link_libraries(fuzz_trace PRIVATE hwfs_trace)
target_link_libraries(fuzz_tar PRIVATE hwfs_tar)
