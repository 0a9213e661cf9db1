# A project outside HWFS. It fetches HWFS if HWFS_URL is set, and otherwise finds an installed one.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

if(HWFS_URL)
  include(FetchContent)
  FetchContent_Declare(hwfs GIT_REPOSITORY ${HWFS_URL} GIT_TAG main)
  FetchContent_MakeAvailable(hwfs)
else()
  find_package(hwfs 0.1 REQUIRED)
endif()

# tests/package/run takes main.cpp from docs/library.md.
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE hwfs::hwfs)
