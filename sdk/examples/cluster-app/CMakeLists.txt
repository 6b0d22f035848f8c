cmake_minimum_required(VERSION 3.25)
project(cluster-app LANGUAGES CXX)

find_package(carhost 0.1 REQUIRED)
add_executable(cluster-app main.cpp)
target_link_libraries(cluster-app PRIVATE carhost::client carhost::vehicle)
