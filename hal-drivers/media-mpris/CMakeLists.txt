carhost_add_plugin(media-mpris SOURCES media_mpris.cpp LIBRARIES carhost::dbus)
