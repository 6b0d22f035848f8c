cmake_minimum_required(VERSION 3.25)
project(trip-meter LANGUAGES CXX)
option(BUILD_TESTING "Build the tests" ON)
enable_testing()

find_package(carhost 0.1 REQUIRED)
carhost_add_plugin(trip-meter
  SOURCES trip_meter.cpp
  SCHEMAS trip.fbs
  LIBRARIES carhost::vehicle
  TESTS trip_meter_test.cpp)
