if(NOT BUILD_TESTING)
  return()
endif()
find_package(Catch2 2.13 REQUIRED GLOBAL)
carhost_add_sdk_library(testkit .)
target_compile_options(carhost-testkit PRIVATE -O0)
target_link_libraries(carhost-testkit PUBLIC carhost::plugin Catch2::Catch2WithMain Threads::Threads
                      PRIVATE carhost::runtime ${CMAKE_DL_LIBS})
