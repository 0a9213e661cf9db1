hwfs_library(hwfs_snapshot catalog.cpp deletion.cpp sharing.cpp)
target_link_libraries(hwfs_snapshot PUBLIC hwfs_volume)
