find_path(PROTOZERO_INCLUDE_DIR protozero/pbf_reader.hpp REQUIRED)
carhost_add_plugin(navigation SOURCES navigation.cpp proto.cpp TESTS navigation_test.cpp)
target_include_directories(navigation-code SYSTEM PRIVATE "${PROTOZERO_INCLUDE_DIR}")
