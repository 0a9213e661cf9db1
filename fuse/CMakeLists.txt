hwfs_program(mount.hwfs
  attribute_requests.cpp background.cpp caller.cpp command_files.cpp command_handle.cpp command_requests.cpp
  data_requests.cpp hole_writeback.cpp ioctl_requests.cpp log.cpp main.cpp mount_fuse.cpp mount_options.cpp mount_watch.cpp
  name_requests.cpp newer_requests.cpp open_files.cpp preloader.cpp preparer.cpp privileges.cpp read_only_remount.cpp
  read_requests.cpp remount.cpp request_loop.cpp rescue_requests.cpp running_query.cpp server.cpp session.cpp
  snapshot_tasks.cpp status.cpp stop_signals.cpp tasks.cpp waits.cpp writeback.cpp writeback_child.cpp)
target_compile_definitions(mount.hwfs PRIVATE FUSE_USE_VERSION=312)
target_link_libraries(mount.hwfs PRIVATE hwfs_operations hwfs_rescue hwfs_rtl hwfs_cli_volume PkgConfig::fuse3 Threads::Threads)
