find_package(nlohmann_json REQUIRED)
carhost_add_plugin(configuration
  SOURCES configuration.cpp
  LIBRARIES nlohmann_json::nlohmann_json
  TESTS configuration_test.cpp)
