carhost_add_plugin(media
  SOURCES listener.cpp media.cpp
  SCHEMAS media_handover.fbs
  LIBRARIES carhost::users
  TESTS media_test.cpp)
if(TARGET media-test)
  target_link_libraries(media-test PRIVATE carhost::vehicle)
  add_dependencies(media-test input-plugin media-sim-plugin)
endif()
