hwfs_library(hwfs_upkeep
  damage_search.cpp file_walk.cpp info.cpp label.cpp members.cpp placement.cpp rebuild.cpp replace.cpp resize.cpp result.cpp
  scrub.cpp snapshots.cpp task_kinds.cpp tree_search.cpp trim.cpp used_blocks.cpp)
target_link_libraries(hwfs_upkeep PUBLIC hwfs_posix)
