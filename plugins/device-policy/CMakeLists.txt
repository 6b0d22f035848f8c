carhost_add_plugin(device-policy SOURCES device_policy.cpp LIBRARIES carhost::users TESTS device_policy_test.cpp)
if(TARGET device-policy-test)
  add_dependencies(device-policy-test user-plugin)
endif()
