add_library(hwfs_base STATIC
  crc32c.cpp descriptor.cpp error.cpp mount_table.cpp open_file.cpp processes.cpp scratch_file.cpp size.cpp
  spawn.cpp text.cpp uuid.cpp)
hwfs_unity_build(hwfs_base)
target_include_directories(hwfs_base PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(hwfs_base PUBLIC fmt::fmt PRIVATE PkgConfig::isal PkgConfig::uuid ${mount_LINK_LIBRARIES})
target_precompile_headers(hwfs_base PRIVATE
  <algorithm> <chrono> <cmath> <deque> <filesystem> <fmt/format.h> <fstream> <functional> <list> <map> <memory> <numeric>
  <optional> <set> <span> <unordered_map> <variant> <vector>)
