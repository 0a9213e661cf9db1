hwfs_program(mount.hwfs
  attribute_requests.cpp background.cpp caller.cpp command_files.cpp command_handle.cpp command_requests.cpp
  data_requests.cpp log.cpp main.cpp mount_options.cpp name_requests.cpp preloader.cpp preparer.cpp privileges.cpp
  remount.cpp request_loop.cpp running_query.cpp server.cpp session.cpp status.cpp stop_signals.cpp)
target_compile_definitions(mount.hwfs PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(mount.hwfs PRIVATE hwfs_operations hwfs_tools nlohmann_json::nlohmann_json PkgConfig::fuse3 Threads::Threads)
