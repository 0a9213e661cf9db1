pkg_check_modules(archive REQUIRED IMPORTED_TARGET libarchive zlib)

hwfs_library(hwfs_files
  copy_in.cpp copy_out.cpp host_attributes.cpp host_source.cpp job.cpp paths.cpp placement.cpp space.cpp tree.cpp)
target_link_libraries(hwfs_files PUBLIC hwfs_tools)

# Apart, so that only mkhwfs loads libarchive.
hwfs_library(hwfs_tar tar_entry.cpp tar_source.cpp unpacker.cpp)
target_link_libraries(hwfs_tar PUBLIC hwfs_files PRIVATE PkgConfig::archive)
