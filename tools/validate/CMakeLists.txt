hwfs_library(hwfs_validate
  figure.cpp json_report.cpp reports.cpp validation.cpp
  bluessd_figures.cpp
  ideal_figures.cpp
  ispfs_figures.cpp
  minflash_figures.cpp
  ml410_figures.cpp
  ml605_figures.cpp
)
hwfs_optimise_lightly(hwfs_validate)
target_link_libraries(hwfs_validate PUBLIC hwfs_report hwfs_sim PRIVATE hwfs_cli Threads::Threads)
