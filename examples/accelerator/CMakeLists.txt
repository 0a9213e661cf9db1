# It sees only the public header, as a program outside this project would.
add_executable(accelerator fasta.cpp main.cpp)
hwfs_unity_build(accelerator)
target_link_libraries(accelerator PRIVATE hwfs::hwfs)
