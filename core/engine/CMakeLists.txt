hwfs_library(hwfs_engine
  allocator.cpp block_map.cpp buffer.cpp cycle_counter.cpp data_path.cpp disk_port.cpp double_indirect.cpp engine.cpp
  freelist.cpp machine.cpp map.cpp orphan_list.cpp pointer_buffer.cpp preallocate.cpp read.cpp read_ahead.cpp shrink.cpp
  slot_table.cpp snapshots.cpp superblock.cpp write.cpp)
target_link_libraries(hwfs_engine PUBLIC hwfs_snapshot)
