cmake_minimum_required(VERSION 3.25)
project(ambient-light LANGUAGES C)

find_package(carhost 0.1 REQUIRED)
carhost_add_plugin(ambient-light SOURCES ambient_light.c)
