set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# Without HWFS_FUZZ nothing here is built; the targets then only tell the linter how to read the files.
add_library(fuzz_support STATIC EXCLUDE_FROM_ALL
  driver.cpp patcher.cpp sample_volume.cpp text_input.cpp ../support/memory_image.cpp ../support/scratch.cpp)
target_link_libraries(fuzz_support PUBLIC hwfs_check hwfs_posix hwfs_query hwfs_serve_protocol)

file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/targets CONFIGURE_DEPENDS targets/*.cpp)
foreach(source ${sources})
  cmake_path(GET source STEM name)
  add_executable(fuzz_${name} EXCLUDE_FROM_ALL targets/${source})
  target_link_libraries(fuzz_${name} PRIVATE fuzz_support)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  list(APPEND fuzzers fuzz_${name})
endforeach()
target_link_libraries(fuzz_trace PRIVATE hwfs_trace)

# Much of this build's time would go on reading the same standard headers for each file.
if(HWFS_FUZZ)
  target_precompile_headers(hwfs_base PRIVATE
    <algorithm> <chrono> <deque> <filesystem> <fmt/core.h> <functional> <list> <map> <memory> <optional> <set> <span>
    <unordered_map> <variant> <vector>)
  foreach(target hwfs_format hwfs_device hwfs_volume hwfs_engine hwfs_posix hwfs_query hwfs_check hwfs_trace
      fuzz_support ${fuzzers})
    target_precompile_headers(${target} REUSE_FROM hwfs_base)
  endforeach()
  # It is built unoptimised, which clang's precompiled header does not allow.
  set_source_files_properties(${PROJECT_SOURCE_DIR}/device/system/system_file.cpp
    TARGET_DIRECTORY hwfs_device PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endif()
