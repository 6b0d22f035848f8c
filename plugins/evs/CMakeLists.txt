carhost_add_plugin(evs
  SOURCES channel.cpp evs.cpp feed.cpp loans.cpp setup.cpp triggers.cpp
  LIBRARIES carhost::buffers carhost::launcher carhost::vehicle
  TESTS tests/frames_test.cpp tests/states_test.cpp)

find_package(PNG REQUIRED)
carhost_add_command(evs SOURCES command.cpp LIBRARIES carhost::buffers PNG::PNG)
