add_library(hwfs_report STATIC bar_chart.cpp line_chart.cpp markup.cpp page.cpp scale.cpp table.cpp)
target_link_libraries(hwfs_report PUBLIC hwfs_base)
# A page is written once, so the time to compile matters more than the time to run.
target_compile_options(hwfs_report PRIVATE -O0)
