carhost_add_interfaces(camera-sim-interfaces camera_sim.fbs)
carhost_add_plugin(camera-sim SOURCES camera_sim.cpp LIBRARIES carhost::buffers INTERFACES camera-sim-interfaces)
set_property(TARGET camera-sim-plugin PROPERTY CARHOST_FOR_SPEED ON)
