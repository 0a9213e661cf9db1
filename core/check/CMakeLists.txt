add_library(hwfs_check STATIC check.cpp file_walk.cpp free_space.cpp headers.cpp problem.cpp slots.cpp tree.cpp)
target_link_libraries(hwfs_check PUBLIC hwfs_volume)
