cmake_minimum_required(VERSION 3.25)
project(oem-audio-policy LANGUAGES CXX)

find_package(carhost 0.1 REQUIRED)
carhost_add_plugin(oem-audio-policy SOURCES oem_audio_policy.cpp)
