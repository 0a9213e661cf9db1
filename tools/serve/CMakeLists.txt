add_library(hwfs_serve_protocol STATIC conversation.cpp handshake.cpp outbox.cpp scheduler.cpp)
target_link_libraries(hwfs_serve_protocol PUBLIC hwfs_device)

find_package(Boost 1.74 REQUIRED CONFIG)
add_library(hwfs_serve STATIC backend.cpp listener.cpp server.cpp)
target_link_libraries(hwfs_serve PUBLIC hwfs_serve_protocol PRIVATE Boost::headers Threads::Threads)
