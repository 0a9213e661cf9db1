add_library(hwfs_cli STATIC
  common/command_line.cpp common/completions.cpp common/live_mount.cpp common/manual_page.cpp common/output.cpp
  common/progress.cpp)
target_link_libraries(hwfs_cli PUBLIC hwfs_base PRIVATE CLI11::CLI11)
# Parsing arguments needs no speed, and CLI11 is slow to optimise.
set_source_files_properties(common/command_line.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS HWFS_VERSION="${PROJECT_VERSION}")

add_library(hwfs_tools STATIC common/command_client.cpp common/statistics_json.cpp)
target_link_libraries(hwfs_tools PUBLIC hwfs_cli hwfs_posix PRIVATE nlohmann_json::nlohmann_json)
set_source_files_properties(common/statistics_json.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_subdirectory(files)

add_executable(mkhwfs mkhwfs.cpp)
target_link_libraries(mkhwfs PRIVATE hwfs_tar)
add_custom_command(TARGET mkhwfs POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink mkhwfs $<TARGET_FILE_DIR:mkhwfs>/mkfs.hwfs)

add_executable(fsck.hwfs fsck/json_report.cpp fsck/main.cpp fsck/terminal.cpp)
target_link_libraries(fsck.hwfs PRIVATE hwfs_check hwfs_tools nlohmann_json::nlohmann_json)
set_source_files_properties(fsck/json_report.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_subdirectory(report)
add_subdirectory(compare)
add_subdirectory(serve)
add_subdirectory(validate)

add_executable(hwfs hwfs/compare.cpp hwfs/info.cpp hwfs/main.cpp hwfs/serve.cpp hwfs/stats.cpp hwfs/umount.cpp)
target_link_libraries(hwfs PRIVATE hwfs_compare hwfs_serve hwfs_tools nlohmann_json::nlohmann_json)

add_subdirectory(sim)
target_sources(hwfs PRIVATE hwfs/sim.cpp)
target_link_libraries(hwfs PRIVATE hwfs_sim_output)
set_source_files_properties(hwfs/sim.cpp PROPERTIES COMPILE_OPTIONS -O0)

target_sources(hwfs PRIVATE hwfs/query.cpp hwfs/search.cpp)
target_link_libraries(hwfs PRIVATE hwfs_query)
set_source_files_properties(hwfs/query.cpp hwfs/search.cpp PROPERTIES COMPILE_OPTIONS -O0)
# The subcommands that work on a volume without a mount.
target_sources(hwfs PRIVATE
  hwfs/cat.cpp hwfs/get.cpp hwfs/ls.cpp hwfs/mkdir.cpp hwfs/put.cpp hwfs/resize.cpp hwfs/rm.cpp hwfs/trim.cpp)
target_link_libraries(hwfs PRIVATE hwfs_files)
