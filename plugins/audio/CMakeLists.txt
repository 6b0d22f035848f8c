carhost_add_plugin(audio
  SOURCES audio.cpp cabin.cpp elements.cpp focus_desk.cpp focus_zone.cpp layout.cpp layout_file.cpp ports.cpp
          sharing.cpp volume_group.cpp
  SCHEMAS audio_handover.fbs
  LIBRARIES carhost::users carhost::xml
  TESTS tests/files_test.cpp tests/focus_test.cpp tests/volume_test.cpp tests/zones_test.cpp)
if(TARGET audio-test)
  target_link_libraries(audio-test PRIVATE audio-sim-interfaces)
  add_dependencies(audio-test audio-policy-plugin audio-sim-plugin)
endif()
