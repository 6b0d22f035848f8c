# Real vehicles, through the real binaries. The other ends are Python's, so the tests are too.
function(carhost_add_vehicle_test name script)
  add_test(NAME vehicles-${name} COMMAND "${CARHOST_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/${script}")
  set_tests_properties(vehicles-${name} PROPERTIES ENVIRONMENT "CARHOST_BUILD=${PROJECT_BINARY_DIR};${ARGN}"
                       SKIP_RETURN_CODE 77 TIMEOUT 1500)
endfunction()

carhost_add_vehicle_test(can can_test.py)
carhost_add_vehicle_test(can-isolated can_test.py CARHOST_TEST_ISOLATED=1)
carhost_add_vehicle_test(guest run_guest.py)
if(CARHOST_WITH_GRPC)
  carhost_add_vehicle_test(remote remote_test.py)
  carhost_add_vehicle_test(remote-isolated remote_test.py CARHOST_TEST_ISOLATED=1)
endif()

add_executable(can-decode-bench decode_bench.cpp)
target_link_libraries(can-decode-bench PRIVATE vehicle-can-formats)
set_target_properties(can-decode-bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
