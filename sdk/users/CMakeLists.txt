carhost_add_sdk_library(users .)
target_link_libraries(carhost-users PUBLIC carhost::plugin)
