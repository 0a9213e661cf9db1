hwfs_library(hwfs_check
  check.cpp file_check.cpp free_space.cpp headers.cpp members.cpp problem.cpp slots.cpp snapshot_reader.cpp snapshots.cpp tree.cpp
  editor.cpp file_map.cpp repair_files.cpp repair_headers.cpp repair_lists.cpp repair_names.cpp repair_slot_file.cpp
  repair_snapshots.cpp repair.cpp rollback.cpp
  evidence.cpp lost_label.cpp lost_size.cpp lost_slots.cpp overlay.cpp overwritten_range.cpp raw_volume.cpp undo.cpp)
target_link_libraries(hwfs_check PUBLIC hwfs_engine)
