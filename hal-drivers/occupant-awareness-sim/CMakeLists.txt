carhost_add_plugin(occupant-awareness-sim SOURCES occupant_awareness_sim.cpp)
