hwfs_verilate(Vwide SOURCES ${HWFS_RTL_SOURCES} OPTIONS -GDataBits=256 -GQueueDepth=4)

add_custom_command(OUTPUT planted.sv
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/plant-bugs ${HWFS_RTL_SOURCES} > planted.sv
  DEPENDS plant-bugs planted-bugs.txt ${HWFS_RTL_SOURCES} VERBATIM)
hwfs_verilate(Vplanted SOURCES ${CMAKE_CURRENT_BINARY_DIR}/planted.sv
  OPTIONS -GDataBits=64 -GQueueDepth=4 -GMaxBlockBytes=512)

hwfs_library(test_cores stalling_core.cpp)
hwfs_optimise_lightly(test_cores)
target_link_libraries(test_cores PUBLIC hwfs_rtl PRIVATE Vhwfs_core Vplanted Vwide)
