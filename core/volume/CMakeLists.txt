hwfs_library(hwfs_volume
  attach.cpp block_cache.cpp checksum_table.cpp disk.cpp journal.cpp journalled_volume.cpp labels.cpp plain_volume.cpp
  run_set.cpp state_copies.cpp volume.cpp)
target_link_libraries(hwfs_volume PUBLIC hwfs_device hwfs_format)
