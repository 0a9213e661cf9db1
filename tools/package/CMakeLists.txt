# What `cmake --install` puts where, and the Debian package of the same.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

# The programs need no root, so they are on every user's PATH. mount(8), umount(8), fsck(8) and mkfs(8) look in sbin.
install(TARGETS hwfs mkhwfs mount.hwfs fsck.hwfs)
configure_file(helpers.cmake.in helpers.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/helpers.cmake)

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/hwfs)
include(library.cmake)
install(TARGETS hwfs_whole EXPORT hwfs INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/core/api/include/hwfs TYPE INCLUDE)
install(EXPORT hwfs NAMESPACE hwfs:: FILE hwfsConfig.cmake DESTINATION ${config_directory})
write_basic_package_version_file(hwfsConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hwfsConfigVersion.cmake DESTINATION ${config_directory})

set(CPACK_PACKAGE_CONTACT "HWFS <nobody@hwfs.invalid>" CACHE STRING "The Debian package's maintainer")
file(GLOB man_endings CONFIGURE_DEPENDS man/*.roff)
add_custom_command(OUTPUT share/doc/hwfs/changelog.gz
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/generate $<TARGET_FILE_DIR:hwfs> share ${PROJECT_VERSION} ${CPACK_PACKAGE_CONTACT}
  DEPENDS generate ${man_endings} hwfs mkhwfs mount.hwfs fsck.hwfs
  COMMENT "Generating man pages and completions" VERBATIM)
add_custom_target(manuals ALL DEPENDS share/doc/hwfs/changelog.gz)
install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/share/ DESTINATION ${CMAKE_INSTALL_DATAROOTDIR})

install(FILES magic DESTINATION ${CMAKE_INSTALL_DATADIR}/hwfs)
install(FILES copyright ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/CONTRIBUTING.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/systems DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples/recorder DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples USE_SOURCE_PERMISSIONS)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/core/rtl DESTINATION ${CMAKE_INSTALL_DATADIR}/hwfs
  PATTERN adapter EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
install(FILES lintian-overrides DESTINATION ${CMAKE_INSTALL_DATADIR}/lintian/overrides RENAME hwfs)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "FUSE file system, with a model of its FPGA original")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "HWFS is a file system with a journal and a checksum on every block. It runs
on images, disks, NBD servers and simulated drives. This package has the
programs that make, mount, check and model it, and its C++ library.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION otherosfs)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS fuse3)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "e2fsprogs, fio, fuse2fs, libnbd-bin, verilator")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
