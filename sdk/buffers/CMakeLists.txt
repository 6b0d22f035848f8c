carhost_add_sdk_library(buffers .)
target_link_libraries(carhost-buffers PUBLIC carhost::plugin Threads::Threads)
