add_library(power-policy-file STATIC policy_catalog.cpp policy_file.cpp)
target_link_libraries(power-policy-file PUBLIC carhost::plugin PRIVATE carhost::xml)

carhost_add_plugin(power
  SOURCES brightness.cpp displays.cpp listeners.cpp machine.cpp policies.cpp power.cpp vehicle_link.cpp wifi.cpp
  SCHEMAS saved.fbs
  LIBRARIES carhost::vehicle power-policy-file
  TESTS tests/cycle_test.cpp tests/display_test.cpp tests/policy_file_test.cpp tests/policy_test.cpp
        tests/random_test.cpp tests/recovery_test.cpp)
if(TARGET power-test)
  add_dependencies(power-test network-sim-plugin)
endif()

carhost_add_command(power SOURCES command.cpp LIBRARIES power-policy-file)
