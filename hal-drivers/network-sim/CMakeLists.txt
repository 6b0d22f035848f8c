carhost_add_plugin(network-sim SOURCES network_sim.cpp TESTS network_sim_test.cpp)
