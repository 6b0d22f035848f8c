carhost_add_interfaces(audio-sim-interfaces audio_sim.fbs)
carhost_add_plugin(audio-sim SOURCES audio_sim.cpp INTERFACES audio-sim-interfaces)
