carhost_add_sdk_library(client .)
target_link_libraries(carhost-client PUBLIC carhost::plugin PRIVATE carhost::wire)
