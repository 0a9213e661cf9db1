add_subdirectory(compare)
add_subdirectory(files)
add_subdirectory(report)
add_subdirectory(serve)
add_subdirectory(sim)
add_subdirectory(validate)

hwfs_program(mkhwfs mkhwfs.cpp)
hwfs_optimise_lightly(mkhwfs)
target_link_libraries(mkhwfs PRIVATE hwfs_tar)
add_custom_command(TARGET mkhwfs POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink mkhwfs $<TARGET_FILE_DIR:mkhwfs>/mkfs.hwfs)

hwfs_program(fsck.hwfs fsck/json_report.cpp fsck/main.cpp fsck/terminal.cpp fsck/wiped_members.cpp)
hwfs_optimise_lightly(fsck.hwfs)
target_link_libraries(fsck.hwfs PRIVATE hwfs_check hwfs_cli_volume)

file(GLOB subcommands CONFIGURE_DEPENDS hwfs/*.cpp)
hwfs_program(hwfs ${subcommands})
hwfs_optimise_lightly(hwfs)
target_link_libraries(hwfs PRIVATE
  hwfs_check hwfs_compare hwfs_files hwfs_query hwfs_serve hwfs_sim_output hwfs_cli_volume hwfs_validate)
