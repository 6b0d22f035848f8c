carhost_add_interfaces(bluetooth-sim-interfaces bluetooth_sim.fbs)
carhost_add_plugin(bluetooth-sim SOURCES bluetooth_sim.cpp INTERFACES bluetooth-sim-interfaces)
