hwfs_library(hwfs_device
  blkid_probe.cpp chunk_pool.cpp completion_queue.cpp ddr2_disk.cpp device.cpp link.cpp open_device.cpp partition.cpp
  partition_table.cpp probe.cpp ram_device.cpp
  request_queue.cpp sector_aligner.cpp sequential_detector.cpp statistics.cpp
  image/cache_advice.cpp image/direct_reader.cpp image/image_device.cpp image/image_io.cpp image/image_lock.cpp
  image/read_ring.cpp image/workers.cpp
  time/event_clock.cpp time/pacer.cpp time/timed_device.cpp
  system/description.cpp system/device_name.cpp system/kinds.cpp system/parameter.cpp system/system_device.cpp
  system/system_file.cpp
  sata/drive.cpp sata/fis.cpp sata/frame.cpp sata/host.cpp sata/identity.cpp sata/link.cpp sata/wire.cpp
  nand/drive_file.cpp nand/drive_plan.cpp nand/drive_version.cpp nand/sector_journal.cpp
  nand/drive_header.cpp nand/nand_array.cpp nand/nand_file.cpp nand/nand_scheduler.cpp
  ssd/controller.cpp ssd/flash_manager.cpp ssd/garbage_collector.cpp ssd/map_cache.cpp ssd/read_ahead.cpp ssd/ssd.cpp
  ssd/ssd_parameters.cpp ssd/ftl.cpp ssd/write_buffer.cpp
  nand/policies/cost_benefit.cpp nand/policies/greedy.cpp nand/policies/policy.cpp
  flash/chips.cpp flash/cluster.cpp flash/garbage_collector.cpp flash/driver.cpp flash/flash.cpp flash/flash_parameters.cpp
  flash/host_ftl.cpp flash/network.cpp flash/reed_solomon.cpp flash/scoreboard.cpp flash/sector_log.cpp
  flash/segments.cpp
  pcm/mapped_image.cpp pcm/pcm.cpp
  nbd/connection.cpp nbd/export_device.cpp nbd/mmp.cpp nbd/nbd.cpp nbd/streaming_device.cpp
  nbd/uri.cpp
  hdd/hard_disk.cpp hdd/hdd.cpp hdd/platter.cpp
  raid/member_set.cpp raid/mirror.cpp raid/mirror_assembly.cpp raid/mirror_label.cpp raid/mirror_set.cpp
  raid/mirror_status.cpp raid/replacement.cpp raid/raid.cpp raid/raid0.cpp raid/raid_label.cpp)
target_link_libraries(hwfs_device PUBLIC hwfs_base PRIVATE PkgConfig::blkid PkgConfig::isal PkgConfig::uring nlohmann_json::nlohmann_json)
target_link_libraries(hwfs_device PRIVATE PkgConfig::nbd Threads::Threads)

# libfec has no pkg-config file.
find_library(FEC_LIBRARY fec REQUIRED)
target_link_libraries(hwfs_device PRIVATE ${FEC_LIBRARY})

# Every byte of a SATA drive passes these loops twice, and -O2 does not vectorise them.
set_source_files_properties(sata/frame.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_PRECOMPILE_HEADERS ON
  COMPILE_DEFINITIONS $<$<BOOL:${HWFS_SANITIZE_THREADS}>:HWFS_SANITIZE_THREADS>)
# Reading a description needs no speed, and the JSON library is slow to optimise.
set_source_files_properties(system/system_file.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)

# Every file of examples/systems becomes a built-in system, so the programs need no file from the checkout.
file(GLOB system_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/systems/*.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${system_files})
set(built_in_systems "")
foreach(system ${system_files})
  cmake_path(GET system STEM name)
  file(READ ${system} text)
  string(APPEND built_in_systems "{\"${name}\", R\"system_file(${text})system_file\"},\n")
endforeach()
file(CONFIGURE OUTPUT built_in_systems.inc CONTENT "@built_in_systems@" @ONLY)
target_sources(hwfs_device PRIVATE system/built_in.cpp)
set_source_files_properties(system/built_in.cpp PROPERTIES INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})
