cmake_minimum_required(VERSION 3.25)
project(navigation-app LANGUAGES CXX)

find_package(carhost 0.1 REQUIRED)
add_executable(navigation-app main.cpp)
target_link_libraries(navigation-app PRIVATE carhost::client)
