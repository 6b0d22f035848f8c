carhost_add_plugin(media SOURCES listener.cpp media.cpp LIBRARIES carhost::users TESTS media_test.cpp)
if(TARGET media-test)
  add_dependencies(media-test media-sim-plugin)
endif()
