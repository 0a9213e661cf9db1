hwfs_library(hwfs_trace
  trace/blkparse.cpp trace/fields.cpp trace/fio.cpp trace/line_reader.cpp trace/mqsim.cpp trace/msr.cpp trace/spool.cpp
  trace/trace.cpp)
target_link_libraries(hwfs_trace PUBLIC hwfs_base)

hwfs_library(hwfs_sim
  bench.cpp claims.cpp experiment.cpp file_bench.cpp flash_counts.cpp histogram.cpp measurement.cpp metadata_keeper.cpp
  options.cpp preparation.cpp replay.cpp request_driver.cpp sweep.cpp system.cpp workloads.cpp)
target_link_libraries(hwfs_sim PUBLIC hwfs_posix hwfs_query hwfs_trace)

hwfs_library(hwfs_sim_output
  output/figures.cpp output/html_report.cpp output/json_report.cpp output/perfetto.cpp output/tables.cpp
  output/text_report.cpp output/vcd.cpp)
target_link_libraries(hwfs_sim_output PUBLIC hwfs_report hwfs_sim PRIVATE nlohmann_json::nlohmann_json)
