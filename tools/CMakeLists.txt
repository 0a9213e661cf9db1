hwfs_library(hwfs_cli
  common/command_line.cpp common/completions.cpp common/live_mount.cpp common/manual_page.cpp common/output.cpp
  common/progress.cpp)
target_link_libraries(hwfs_cli PUBLIC hwfs_base PRIVATE CLI11::CLI11)
# Parsing arguments needs no speed, and CLI11 is slow to optimise.
set_source_files_properties(common/command_line.cpp PROPERTIES
  COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON COMPILE_DEFINITIONS HWFS_VERSION="${PROJECT_VERSION}")

hwfs_library(hwfs_tools common/command_client.cpp common/statistics_json.cpp)
target_link_libraries(hwfs_tools PUBLIC hwfs_cli hwfs_posix PRIVATE nlohmann_json::nlohmann_json)

add_subdirectory(compare)
add_subdirectory(files)
add_subdirectory(report)
add_subdirectory(serve)
add_subdirectory(sim)
add_subdirectory(validate)

hwfs_program(mkhwfs mkhwfs.cpp)
target_link_libraries(mkhwfs PRIVATE hwfs_tar)
add_custom_command(TARGET mkhwfs POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink mkhwfs $<TARGET_FILE_DIR:mkhwfs>/mkfs.hwfs)

hwfs_program(fsck.hwfs fsck/json_report.cpp fsck/main.cpp fsck/terminal.cpp)
target_link_libraries(fsck.hwfs PRIVATE hwfs_check hwfs_tools nlohmann_json::nlohmann_json)

file(GLOB subcommands CONFIGURE_DEPENDS hwfs/*.cpp)
hwfs_program(hwfs ${subcommands})
target_link_libraries(hwfs PRIVATE
  hwfs_compare hwfs_files hwfs_query hwfs_serve hwfs_sim_output hwfs_tools hwfs_validate nlohmann_json::nlohmann_json)
