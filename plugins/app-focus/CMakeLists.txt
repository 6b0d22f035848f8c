carhost_add_plugin(app-focus SOURCES app_focus.cpp TESTS app_focus_test.cpp)
