carhost_add_interfaces(system-sim-interfaces system_sim.fbs)
carhost_add_plugin(system-sim SOURCES system_sim.cpp INTERFACES system-sim-interfaces)
