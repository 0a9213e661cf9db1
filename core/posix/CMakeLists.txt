hwfs_library(hwfs_posix
  access.cpp acl.cpp attributes.cpp directory_index.cpp file_system.cpp flat_directory.cpp make_volume.cpp names.cpp stack.cpp storage.cpp
  tree_directories.cpp)
target_sources(hwfs_posix PRIVATE open_volume.cpp paths.cpp)
target_link_libraries(hwfs_posix PUBLIC hwfs_engine)
