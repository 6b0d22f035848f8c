carhost_add_plugin(activity SOURCES activity.cpp task_table.cpp LIBRARIES carhost::users TESTS activity_test.cpp)
if(TARGET activity-test)
  add_dependencies(activity-test apps-sim-plugin package-plugin user-plugin)
endif()
