find_package(nlohmann_json REQUIRED)
carhost_add_plugin(location
  SOURCES cache.cpp location.cpp
  LIBRARIES nlohmann_json::nlohmann_json
  TESTS location_test.cpp)
if(TARGET location-test)
  target_link_libraries(location-test PRIVATE carhost::vehicle)
  add_dependencies(location-test power-plugin)
endif()
