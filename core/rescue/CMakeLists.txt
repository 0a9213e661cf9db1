hwfs_library(hwfs_rescue rescue.cpp)
target_link_libraries(hwfs_rescue PUBLIC hwfs_check hwfs_posix)
