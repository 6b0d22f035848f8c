carhost_add_plugin(network-nm
  SOURCES access_point.cpp network_nm.cpp
  LIBRARIES carhost::dbus
  TESTS network_nm_test.cpp)
if(TARGET network-nm-test)
  target_link_libraries(network-nm-test PRIVATE carhost::process)
  target_compile_definitions(network-nm-test PRIVATE "MOCK_TEMPLATE=\"${CMAKE_CURRENT_SOURCE_DIR}/mock_network_manager.py\"")
endif()
