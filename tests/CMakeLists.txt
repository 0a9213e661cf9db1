find_package(GTest REQUIRED)
include(GoogleTest)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
# Tests compile several times faster unoptimised; the code under test keeps its own flags.
add_compile_options(-O0)

add_library(test_support STATIC support/random_bytes.cpp support/scratch.cpp)
target_link_libraries(test_support PUBLIC hwfs_device GTest::gmock GTest::gtest_main)
target_precompile_headers(test_support PRIVATE <gmock/gmock.h> <gtest/gtest.h> <fmt/core.h> <filesystem> <random>)

# One program for each folder. CI repeats the "quick" ones under the sanitizers.
function(hwfs_test folder label)
  cmake_parse_arguments(PARSE_ARGV 2 test "" "" "LIBRARIES;PROGRAMS")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_test ${sources})
  target_link_libraries(${folder}_test PRIVATE test_support ${test_LIBRARIES})
  target_precompile_headers(${folder}_test REUSE_FROM test_support)
  if(test_PROGRAMS)
    add_dependencies(${folder}_test ${test_PROGRAMS})
  endif()
  gtest_discover_tests(${folder}_test DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES LABELS ${label} TIMEOUT 600)
endfunction()

hwfs_test(base quick)
hwfs_test(device quick)
