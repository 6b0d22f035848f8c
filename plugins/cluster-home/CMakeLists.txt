carhost_add_plugin(cluster-home SOURCES cluster_home.cpp LIBRARIES carhost::vehicle TESTS cluster_home_test.cpp)
if(TARGET cluster-home-test)
  add_dependencies(cluster-home-test app-focus-plugin navigation-plugin)
endif()
