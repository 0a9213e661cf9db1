hwfs_library(hwfs_trace
  trace/blkparse.cpp trace/csv.cpp trace/fields.cpp trace/fio.cpp trace/line_reader.cpp trace/mqsim.cpp trace/repeats.cpp
  trace/trace.cpp)
target_link_libraries(hwfs_trace PUBLIC hwfs_base PRIVATE hwfs_input PkgConfig::icu)

hwfs_library(hwfs_sim
  bench.cpp experiment.cpp file_bench.cpp flash_counts.cpp histogram.cpp measurement.cpp metadata_keeper.cpp
  options.cpp preparation.cpp range_locks.cpp replay.cpp request_driver.cpp sweep.cpp system.cpp workloads.cpp)
target_link_libraries(hwfs_sim PUBLIC hwfs_posix hwfs_query hwfs_rtl hwfs_trace)

hwfs_library(hwfs_sim_output
  output/charts.cpp output/csv_report.cpp output/json_report.cpp output/metrics.cpp output/page_report.cpp
  output/perfetto.cpp output/vcd.cpp)
hwfs_optimise_lightly(hwfs_sim_output)
target_link_libraries(hwfs_sim_output PUBLIC hwfs_report hwfs_sim PRIVATE hwfs_cli)
