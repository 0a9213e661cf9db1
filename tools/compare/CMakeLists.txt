hwfs_library(hwfs_compare
  bench.cpp comparison.cpp contender.cpp disk.cpp json_report.cpp machine.cpp model_plan.cpp mount.cpp plan.cpp
  process.cpp readings.cpp reports.cpp results.cpp served_model.cpp supervisor.cpp toolbox.cpp workload.cpp
  workspace.cpp)
target_link_libraries(hwfs_compare PUBLIC hwfs_report PRIVATE hwfs_cli hwfs_device nlohmann_json::nlohmann_json)
