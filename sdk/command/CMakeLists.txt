set(Boost_USE_STATIC_LIBS ON)
find_package(Boost 1.74 REQUIRED COMPONENTS program_options GLOBAL)
carhost_add_sdk_library(command .)
target_link_libraries(carhost-command PUBLIC carhost::client PRIVATE Boost::program_options)
