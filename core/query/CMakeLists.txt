hwfs_library(hwfs_query fields.cpp instruction.cpp result.cpp scan.cpp)
target_link_libraries(hwfs_query PUBLIC hwfs_engine)

# The operations are a library of their own, so that only the daemon needs Vectorscan.
# Each operations/NAME.cpp defines NAME_operation, and is listed nowhere else.
pkg_check_modules(vectorscan REQUIRED IMPORTED_TARGET libhs)
file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS operations/*.cpp)
hwfs_library(hwfs_operations operation.cpp ${sources})
# A new operation starts as a copy of another, private names and all.
set_target_properties(hwfs_operations PROPERTIES UNITY_BUILD OFF)
target_link_libraries(hwfs_operations PUBLIC hwfs_query PRIVATE PkgConfig::vectorscan)
list(TRANSFORM sources REPLACE "operations/(.*)\\.cpp" "\\1_operation" OUTPUT_VARIABLE kinds)
list(JOIN kinds "," kinds)
set_source_files_properties(operation.cpp PROPERTIES COMPILE_DEFINITIONS "HWFS_OPERATIONS=${kinds}")
