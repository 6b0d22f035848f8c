cmake_minimum_required(VERSION 3.25)
project(hvac-app LANGUAGES CXX)

find_package(carhost 0.1 REQUIRED)
add_executable(hvac-app main.cpp)
target_link_libraries(hvac-app PRIVATE carhost::client carhost::vehicle)
