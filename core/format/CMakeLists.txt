hwfs_library(hwfs_format directory.cpp extended_attributes.cpp label.cpp layout.cpp list_blocks.cpp shape.cpp slot.cpp)
target_link_libraries(hwfs_format PUBLIC hwfs_base)
