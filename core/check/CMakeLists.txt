hwfs_library(hwfs_check
  check.cpp file_walk.cpp free_space.cpp headers.cpp problem.cpp slots.cpp tree.cpp
  editor.cpp file_map.cpp mend_files.cpp mend_headers.cpp mend_lists.cpp mend_names.cpp mend_slot_file.cpp repair.cpp
  undo.cpp)
target_link_libraries(hwfs_check PUBLIC hwfs_volume)
