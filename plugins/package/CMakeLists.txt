file(GLOB tests CONFIGURE_DEPENDS tests/*.cpp)
carhost_add_plugin(package
  SOURCES blocker.cpp catalog.cpp desktop_entry.cpp package.cpp rules.cpp
  TESTS ${tests})
carhost_add_command(app SOURCES command.cpp)
if(TARGET package-test)
  target_link_libraries(package-test PRIVATE carhost::vehicle)
  add_dependencies(package-test apps-sim-plugin power-plugin user-plugin)
endif()
