pkg_check_modules(jsoncpp REQUIRED IMPORTED_TARGET jsoncpp)
file(GLOB behaviours CONFIGURE_DEPENDS behaviours/*.cpp)
file(GLOB tests CONFIGURE_DEPENDS tests/*.cpp)
carhost_add_plugin(vehicle-sim
  SOURCES simulator.cpp car_file.cpp drive.cpp ${behaviours}
  LIBRARIES carhost::vehicle PkgConfig::jsoncpp
  FILES car.json
  TESTS ${tests})
