hwfs_library(hwfs_serve_protocol conversation.cpp handshake.cpp outbox.cpp scheduler.cpp)
target_link_libraries(hwfs_serve_protocol PUBLIC hwfs_device)

find_package(Boost 1.74 REQUIRED CONFIG)
hwfs_library(hwfs_serve backend.cpp listener.cpp server.cpp)
target_link_libraries(hwfs_serve PUBLIC hwfs_serve_protocol PRIVATE Boost::headers Threads::Threads)
