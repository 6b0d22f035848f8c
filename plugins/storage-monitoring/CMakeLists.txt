carhost_add_plugin(storage-monitoring
  SOURCES flash.cpp io_source.cpp io_window.cpp storage_monitoring.cpp
  SCHEMAS storage_saved.fbs
  LIBRARIES carhost::process carhost::procfs
  TESTS storage_monitoring_test.cpp)
if(TARGET storage-monitoring-test)
  target_link_libraries(storage-monitoring-test PRIVATE carhost::vehicle)
  add_dependencies(storage-monitoring-test power-plugin)
endif()
