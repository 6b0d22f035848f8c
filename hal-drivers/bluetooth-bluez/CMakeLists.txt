carhost_add_plugin(bluetooth-bluez SOURCES bluetooth_bluez.cpp LIBRARIES carhost::dbus TESTS bluetooth_bluez_test.cpp)
if(TARGET bluetooth-bluez-test)
  target_link_libraries(bluetooth-bluez-test PRIVATE carhost::process)
endif()
