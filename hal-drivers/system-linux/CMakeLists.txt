carhost_add_plugin(system-linux
  SOURCES backlights.cpp kernel.cpp logind.cpp sysfs.cpp system_linux.cpp
  LIBRARIES carhost::dbus carhost::process
  TESTS system_linux_test.cpp)
