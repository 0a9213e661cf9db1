hwfs_library(hwfs_files
  copy_in.cpp copy_out.cpp host_attributes.cpp host_source.cpp job.cpp paths.cpp space.cpp tree.cpp)
target_link_libraries(hwfs_files PUBLIC hwfs_cli_volume hwfs_rescue)

hwfs_library(hwfs_tar tar/acl_text.cpp tar/header.cpp tar/pax.cpp tar/reader.cpp tar/source.cpp)
target_link_libraries(hwfs_tar PUBLIC hwfs_files hwfs_input)
