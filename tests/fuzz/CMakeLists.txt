# Every build replays the targets' seeds. tests/fuzz/run makes a build with libFuzzer, which searches from them.
if(NOT BUILD_TESTING)
  return()
endif()

add_library(fuzz-targets OBJECT formats.cpp services.cpp)
target_compile_options(fuzz-targets PRIVATE -O0)
target_link_libraries(fuzz-targets PUBLIC carhost::testkit carhost::vehicle carhost-config vehicle-can-formats)
set(fed_plugins input-plugin occupant-zone-plugin user-plugin vms-plugin)

set(CMAKE_UNITY_BUILD OFF)
file(CONFIGURE OUTPUT plugin_root.cpp CONTENT
     "namespace carhost::fuzz { const char* plugin_root() { return \"${CARHOST_PLUGIN_ROOT}\"; } }\n")
set(locator "${CMAKE_CURRENT_BINARY_DIR}/plugin_root.cpp")

if(CARHOST_SANITIZE MATCHES fuzzer)
  add_executable(fuzzer fuzzer.cpp "${locator}")
  target_link_libraries(fuzzer PRIVATE fuzz-targets)
  add_dependencies(fuzzer ${fed_plugins})
  # libFuzzer's main comes before the test kit's, and the plugins call its hooks.
  target_link_options(fuzzer PRIVATE -fsanitize=fuzzer LINKER:-z,muldefs -rdynamic)
else()
  add_library(fuzzer-entry OBJECT fuzzer.cpp)
  target_link_libraries(fuzzer-entry PRIVATE carhost::abi)
  carhost_add_test(fuzz-seeds-test SOURCES seeds_test.cpp "${locator}" LIBRARIES fuzz-targets)
  add_dependencies(fuzz-seeds-test ${fed_plugins})
endif()
