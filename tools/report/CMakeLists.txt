hwfs_library(hwfs_report bar_chart.cpp line_chart.cpp markup.cpp page.cpp scale.cpp table.cpp)
hwfs_optimise_lightly(hwfs_report)
target_link_libraries(hwfs_report PUBLIC hwfs_base)
