set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

hwfs_library(test_power_cuts
  disks.cpp cut_checker.cpp history.cpp medium.cpp member_faults.cpp recorder.cpp short_workloads.cpp take.cpp
  workload.cpp)
target_link_libraries(test_power_cuts PUBLIC test_model hwfs_check hwfs_upkeep)

hwfs_program(power_cuts main.cpp)
target_link_libraries(power_cuts PRIVATE test_power_cuts)

function(cut_at_random medium cuts)
  add_test(NAME RandomPowerCuts.${medium}${ARGN} COMMAND power_cuts ${ARGN} ${medium} ${cuts})
  set_tests_properties(RandomPowerCuts.${medium}${ARGN} PROPERTIES LABELS slow TIMEOUT 600)
endfunction()

cut_at_random(image 10000)
cut_at_random(raid0 2000)
cut_at_random(raid1 2000)
cut_at_random(raid1-three 1200)
cut_at_random(raid10 1200)
cut_at_random(ssd 1000)
cut_at_random(ssd-trim 500)
cut_at_random(flash 500)
cut_at_random(flash-full 500)
cut_at_random(image 1000 --snapshots)
cut_at_random(raid1 500 --snapshots)
