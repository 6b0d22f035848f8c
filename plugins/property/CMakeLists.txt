carhost_add_plugin(property
  SOURCES confirmed_set.cpp directory.cpp mirror.cpp property_service.cpp relays.cpp vendor_permissions.cpp
  LIBRARIES carhost::vehicle)
# carhost_add_command(property SOURCES command.cpp LIBRARIES carhost::vehicle)
