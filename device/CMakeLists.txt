add_library(hwfs_device STATIC
  device.cpp image/image_device.cpp image/image_lock.cpp image/cache_advice.cpp open_device.cpp probe.cpp ram_device.cpp request_queue.cpp)
target_link_libraries(hwfs_device PUBLIC hwfs_base PRIVATE PkgConfig::blkid)
