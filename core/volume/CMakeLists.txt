hwfs_library(hwfs_volume
  attach.cpp block_cache.cpp checksum_table.cpp commits.cpp disk.cpp extent_set.cpp header_copies.cpp healer.cpp
  healing.cpp inspection.cpp journal.cpp journal_body.cpp journalled_volume.cpp labels.cpp new_blocks.cpp
  plain_volume.cpp state_copies.cpp traces.cpp volume.cpp)
target_link_libraries(hwfs_volume PUBLIC hwfs_device hwfs_format PRIVATE PkgConfig::isal)
