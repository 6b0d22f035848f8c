carhost_add_sdk_library(launcher .)
target_link_libraries(carhost-launcher PUBLIC carhost::process)
