carhost_add_plugin(garage-mode
  SOURCES garage_mode.cpp jobs.cpp
  LIBRARIES carhost::process
  TESTS garage_mode_test.cpp)
if(TARGET garage-mode-test)
  target_link_libraries(garage-mode-test PRIVATE carhost::vehicle)
  add_dependencies(garage-mode-test power-plugin)
endif()
