set(CARHOST_GENERATOR "${CMAKE_CURRENT_SOURCE_DIR}/generator/carhost-gen" CACHE INTERNAL "")
set(CARHOST_SCHEMA_DIR "${CMAKE_CURRENT_SOURCE_DIR}/interfaces" CACHE INTERNAL "")
set(CARHOST_BINARY_SCHEMAS "${PROJECT_BINARY_DIR}/share/carhost/interfaces" CACHE INTERNAL "")
include(cmake/CarhostPlugin.cmake)

# carhost_add_sdk_library(NAME folder): the library carhost::NAME from the folder's sources.
function(carhost_add_sdk_library name folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  add_library(carhost-${name} STATIC ${sources})
  add_library(carhost::${name} ALIAS carhost-${name})
endfunction()

# The C ABI, and the generated headers of every standard interface.
file(GLOB schemas CONFIGURE_DEPENDS interfaces/*.fbs)
_carhost_generate(generated "${PROJECT_BINARY_DIR}/include" "${CARHOST_BINARY_SCHEMAS}" ${schemas})
add_custom_target(carhost-interfaces DEPENDS ${generated})
add_library(carhost-abi INTERFACE)
add_library(carhost::abi ALIAS carhost-abi)
add_dependencies(carhost-abi carhost-interfaces)
target_include_directories(carhost-abi INTERFACE include "${PROJECT_BINARY_DIR}/include")

# The C++ layer. It needs nothing but the standard library.
carhost_add_sdk_library(plugin src)
target_link_libraries(carhost-plugin PUBLIC carhost::abi)

carhost_add_folders(*)
