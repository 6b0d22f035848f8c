pkg_check_modules(crypt REQUIRED IMPORTED_TARGET libxcrypt)
file(GLOB tests CONFIGURE_DEPENDS tests/*.cpp)
carhost_add_plugin(user
  SOURCES accounts.cpp pins.cpp startup_services.cpp switcher.cpp user.cpp user_hal.cpp
  SCHEMAS saved.fbs
  LIBRARIES carhost::process carhost::users carhost::vehicle PkgConfig::crypt
  TESTS ${tests})
carhost_add_command(user SOURCES command.cpp)
if(TARGET user-test)
  add_dependencies(user-test power-plugin)
endif()
