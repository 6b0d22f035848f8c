carhost_add_plugin(instrument-cluster SOURCES instrument_cluster.cpp LIBRARIES carhost::launcher
                   TESTS instrument_cluster_test.cpp)
if(TARGET instrument-cluster-test)
  add_dependencies(instrument-cluster-test app-focus-plugin navigation-plugin)
endif()
