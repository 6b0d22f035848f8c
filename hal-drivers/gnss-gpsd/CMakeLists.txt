find_package(nlohmann_json REQUIRED)
carhost_add_plugin(gnss-gpsd
  SOURCES gnss_gpsd.cpp report.cpp
  LIBRARIES nlohmann_json::nlohmann_json
  TESTS gnss_gpsd_test.cpp)
if(TARGET gnss-gpsd-test)
  target_link_libraries(gnss-gpsd-test PRIVATE carhost::process)
endif()
