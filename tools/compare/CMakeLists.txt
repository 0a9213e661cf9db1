hwfs_library(hwfs_compare
  workload_runner.cpp comparison.cpp contender.cpp test_disk.cpp json_report.cpp host_info.cpp mail.cpp model_plan.cpp
  mount.cpp plan.cpp process.cpp readings.cpp reports.cpp results.cpp served_model.cpp supervisor.cpp toolbox.cpp
  workload.cpp workspace.cpp)
hwfs_optimise_lightly(hwfs_compare)
target_link_libraries(hwfs_compare PUBLIC hwfs_report PRIVATE hwfs_cli hwfs_device)
