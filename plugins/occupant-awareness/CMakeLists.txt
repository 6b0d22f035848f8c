carhost_add_plugin(occupant-awareness SOURCES occupant_awareness.cpp TESTS occupant_awareness_test.cpp)
if(TARGET occupant-awareness-test)
  add_dependencies(occupant-awareness-test occupant-awareness-sim-plugin)
endif()
