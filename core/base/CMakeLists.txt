add_library(hwfs_base STATIC
  crc32c.cpp descriptor.cpp error.cpp mount_table.cpp scratch_file.cpp size.cpp text.cpp uuid.cpp)
target_include_directories(hwfs_base PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(hwfs_base PUBLIC fmt::fmt PRIVATE PkgConfig::isal PkgConfig::uuid)
target_precompile_headers(hwfs_base PRIVATE
  <algorithm> <chrono> <cmath> <deque> <filesystem> <fmt/format.h> <fstream> <functional> <list> <map> <memory> <numeric>
  <optional> <set> <span> <unordered_map> <variant> <vector>)
