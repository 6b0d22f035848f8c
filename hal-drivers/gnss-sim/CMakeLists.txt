carhost_add_plugin(gnss-sim SOURCES gnss_sim.cpp TESTS gnss_sim_test.cpp)
