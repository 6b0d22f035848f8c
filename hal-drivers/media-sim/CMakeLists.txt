carhost_add_plugin(media-sim SOURCES media_sim.cpp)
