# What the host and the client library share. Not public.
carhost_add_sdk_library(wire .)
target_include_directories(carhost-wire PUBLIC ..)
target_link_libraries(carhost-wire PUBLIC carhost::plugin)
