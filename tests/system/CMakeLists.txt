if(NOT BUILD_TESTING)
  return()
endif()
find_package(nlohmann_json 3 REQUIRED)

file(GLOB harness CONFIGURE_DEPENDS harness/*.cpp)
add_library(carhost-harness STATIC ${harness})
target_include_directories(carhost-harness PUBLIC .)
target_compile_options(carhost-harness PRIVATE -O0)
target_compile_definitions(carhost-harness PRIVATE CATCH_CONFIG_EXTERNAL_INTERFACES "CARHOST_BUILD_DIR=\"${PROJECT_BINARY_DIR}\""
                           "CARHOST_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
target_link_libraries(carhost-harness PUBLIC carhost::testkit carhost::client nlohmann_json::nlohmann_json)
add_dependencies(carhost-harness carhostd carctl)

# carhost_add_system_test(NAME file...): the program system-NAME. It runs twice: as it is, and with every plugin
# isolated. It does not build the plugins and commands that it runs.
function(carhost_add_system_test name)
  carhost_add_test(system-${name} SOURCES ${ARGN} LIBRARIES carhost-harness carhost::vehicle)
  add_test(NAME system-${name}-isolated COMMAND system-${name})
  set_tests_properties(system-${name}-isolated PROPERTIES TIMEOUT 600 ENVIRONMENT CARHOST_TEST_ISOLATED=1)
endfunction()

# Each NAME_test.cpp is a program. So is each folder, of its sources or as its own CMakeLists.txt says.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" *)
list(REMOVE_ITEM entries harness)
foreach(entry IN LISTS entries)
  if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/${entry}/CMakeLists.txt")
    add_subdirectory(${entry})
  elseif(IS_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}/${entry}")
    file(GLOB sources CONFIGURE_DEPENDS ${entry}/*.cpp)
    carhost_add_system_test(${entry} ${sources})
  elseif(entry MATCHES "^(.*)_test.cpp$")
    carhost_add_system_test(${CMAKE_MATCH_1} ${entry})
  endif()
endforeach()
