find_package(GTest REQUIRED)
include(GoogleTest)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# The model and the power-cut harness run for every cut, so they are optimised, and use no GoogleTest.
set(model_sources support/memory_image.cpp support/model.cpp support/random_bytes.cpp support/random_workload.cpp)
hwfs_library(test_model ${model_sources})
target_link_libraries(test_model PUBLIC hwfs_posix)
add_subdirectory(power_cuts)
add_subdirectory(fuzz)

# Tests compile several times faster unoptimised and without UBSan; the code under test keeps its own flags.
add_compile_options(-O0)
if(HWFS_SANITIZE)
  add_compile_options(-fno-sanitize=undefined)
endif()

file(GLOB support_sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS support/*.cpp)
list(REMOVE_ITEM support_sources ${model_sources})
add_library(test_support STATIC ${support_sources})
set_source_files_properties(support/shell.cpp PROPERTIES
  COMPILE_DEFINITIONS "HWFS_BIN_DIR=\"${PROJECT_BINARY_DIR}/bin\";HWFS_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\""
  SKIP_PRECOMPILE_HEADERS ON)
target_link_libraries(test_support PUBLIC test_model hwfs_check GTest::gmock GTest::gtest_main)
target_precompile_headers(test_support PRIVATE <gmock/gmock.h> <gtest/gtest.h> <fmt/format.h> <filesystem> <fstream> <random>)

# One program for each folder. CI repeats the "quick" ones under the sanitizers.
add_custom_target(quick_tests)
function(hwfs_test folder label)
  cmake_parse_arguments(PARSE_ARGV 2 test "" "" "LIBRARIES;PROGRAMS")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_test ${sources})
  target_link_libraries(${folder}_test PRIVATE test_support ${test_LIBRARIES})
  target_precompile_headers(${folder}_test REUSE_FROM test_support)
  if(label STREQUAL quick)
    add_dependencies(quick_tests ${folder}_test)
  endif()
  if(test_PROGRAMS)
    add_dependencies(${folder}_test ${test_PROGRAMS})
  endif()
  gtest_discover_tests(${folder}_test DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES LABELS ${label} TIMEOUT 600)
endfunction()

hwfs_test(base quick)
hwfs_test(device quick)
hwfs_test(format quick)
hwfs_test(volume quick)
hwfs_test(engine quick)
hwfs_test(posix quick)
hwfs_test(query quick LIBRARIES hwfs_operations hwfs_sim)
target_compile_definitions(query_test PRIVATE HWFS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
hwfs_test(check quick)
hwfs_test(samples quick)
hwfs_test(api quick LIBRARIES hwfs::hwfs PROGRAMS mkhwfs fsck.hwfs hwfs mount.hwfs)
hwfs_test(examples quick PROGRAMS accelerator)
hwfs_test(tools quick PROGRAMS mkhwfs fsck.hwfs hwfs)
hwfs_test(images quick LIBRARIES hwfs_files PROGRAMS mkhwfs fsck.hwfs hwfs mount.hwfs)
hwfs_test(fuse quick PROGRAMS mkhwfs fsck.hwfs hwfs mount.hwfs)
hwfs_test(network quick LIBRARIES hwfs_serve_protocol PROGRAMS mkhwfs fsck.hwfs hwfs mount.hwfs)
hwfs_test(real_work slow PROGRAMS mkhwfs fsck.hwfs hwfs mount.hwfs)
hwfs_test(reliability slow LIBRARIES test_power_cuts PkgConfig::fuse3 Threads::Threads
  PROGRAMS hwfs mount.hwfs)
hwfs_test(sim quick LIBRARIES hwfs_sim_output nlohmann_json::nlohmann_json PROGRAMS hwfs mkhwfs)
hwfs_test(report quick LIBRARIES hwfs_report)
hwfs_test(validate model LIBRARIES hwfs_validate nlohmann_json::nlohmann_json PROGRAMS hwfs)
hwfs_test(compare mount LIBRARIES hwfs_compare nlohmann_json::nlohmann_json PROGRAMS hwfs mkhwfs mount.hwfs)
set_source_files_properties(compare/command_test.cpp PROPERTIES
  COMPILE_DEFINITIONS HWFS_BIN_DIRECTORY="${PROJECT_BINARY_DIR}/bin")

add_executable(scale_benchmark EXCLUDE_FROM_ALL benchmarks/scale_benchmark.cpp)
target_link_libraries(scale_benchmark PRIVATE test_support)
add_dependencies(scale_benchmark mkhwfs fsck.hwfs hwfs mount.hwfs)
target_compile_definitions(device_test PRIVATE HWFS_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(device_benchmark EXCLUDE_FROM_ALL benchmarks/device_benchmark.cpp)
target_link_libraries(device_benchmark PRIVATE hwfs_device)
target_compile_options(device_benchmark PRIVATE -O2)
