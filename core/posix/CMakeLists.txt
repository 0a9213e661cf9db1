hwfs_library(hwfs_posix
  access.cpp acl.cpp attributes.cpp damaged_files.cpp directory_index.cpp file_system.cpp flat_directory.cpp gap_tree.cpp
  index_cache.cpp long_jobs.cpp make_volume.cpp name_filter.cpp names.cpp open_volume.cpp paths.cpp snapshots.cpp
  stack.cpp storage.cpp tree_directories.cpp trees.cpp trimmer.cpp)
target_link_libraries(hwfs_posix PUBLIC hwfs_engine)
