carhost_add_plugin(apps-sim SOURCES apps_sim.cpp)
