cmake_minimum_required(VERSION 3.25)
project(oem-night LANGUAGES CXX)
option(BUILD_TESTING "Build the tests" ON)
enable_testing()

find_package(carhost 0.1 REQUIRED)
carhost_add_plugin(oem-night SOURCES oem_night.cpp LIBRARIES carhost::vehicle TESTS oem_night_test.cpp)
