hwfs_library(hwfs_format
  directory.cpp extended_attributes.cpp file_mapping.cpp label.cpp layout.cpp list_blocks.cpp shape.cpp slot.cpp
  snapshots.cpp)
target_link_libraries(hwfs_format PUBLIC hwfs_base)
