carhost_add_interfaces(input-sim-interfaces input_sim.fbs)
carhost_add_plugin(input-sim SOURCES input_sim.cpp INTERFACES input-sim-interfaces)
