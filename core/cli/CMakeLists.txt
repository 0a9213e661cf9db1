hwfs_library(hwfs_cli
  command_line.cpp completions.cpp json.cpp live_mount.cpp manual_page.cpp output.cpp progress.cpp unmount_watch.cpp)
hwfs_optimise_lightly(hwfs_cli)
target_link_libraries(hwfs_cli PUBLIC hwfs_base nlohmann_json::nlohmann_json PRIVATE CLI11::CLI11)
# Parsing arguments needs no speed, and CLI11 is slow to optimise.
set_source_files_properties(command_line.cpp PROPERTIES
  COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON COMPILE_DEFINITIONS HWFS_VERSION="${PROJECT_VERSION}")

hwfs_library(hwfs_cli_volume command_client.cpp task_protocol.cpp)
hwfs_optimise_lightly(hwfs_cli_volume)
target_link_libraries(hwfs_cli_volume PUBLIC hwfs_cli hwfs_query hwfs_upkeep)

pkg_check_modules(archive REQUIRED IMPORTED_TARGET libarchive zlib)
hwfs_library(hwfs_input input_stream.cpp)
target_link_libraries(hwfs_input PUBLIC hwfs_base PRIVATE PkgConfig::archive)
