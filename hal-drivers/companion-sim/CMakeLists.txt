carhost_add_plugin(companion-sim SOURCES companion_sim.cpp FILES reference_phone.py)
