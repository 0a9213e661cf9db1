add_library(hwfs_cli STATIC common/command_line.cpp common/output.cpp)
target_link_libraries(hwfs_cli PUBLIC hwfs_base PRIVATE CLI11::CLI11)
# Parsing arguments needs no speed, and CLI11 is slow to optimise.
set_source_files_properties(common/command_line.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS HWFS_VERSION="${PROJECT_VERSION}")
