# The standard properties, and what vehicle drivers, plugins and apps share.
set(header "${PROJECT_BINARY_DIR}/include/carhost/vehicle/standard.hpp")
set(tables "${CMAKE_CURRENT_BINARY_DIR}/standard_tables.inc")
add_custom_command(OUTPUT "${header}" "${tables}"
  COMMAND "${CARHOST_PYTHON}" -B -S generate.py standard.toml "${header}" "${tables}"
  DEPENDS generate.py standard.toml
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  COMMENT "Generating the standard vehicle properties" VERBATIM)

carhost_add_sdk_library(vehicle .)
target_sources(carhost-vehicle PRIVATE "${header}" "${tables}")
target_include_directories(carhost-vehicle PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
target_link_libraries(carhost-vehicle PUBLIC carhost::plugin)

if(BUILD_TESTING)
  carhost_add_test(vehicle-sdk-test SOURCES tests/shared_table_test.cpp tests/vehicle_sdk_test.cpp LIBRARIES carhost::vehicle)
endif()
