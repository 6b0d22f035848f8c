# The host by itself, with test plugins only. A copy of carhostd in a tree of its own finds no built-in plugin.
set(bare "${CMAKE_CURRENT_BINARY_DIR}/bare")
add_custom_command(OUTPUT "${bare}/bin/carhostd"
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${bare}/bin" "${bare}/libexec/carhost"
  COMMAND "${CMAKE_COMMAND}" -E copy $<TARGET_FILE:carhost-runner> "${bare}/libexec/carhost"
  COMMAND "${CMAKE_COMMAND}" -E copy $<TARGET_FILE:carhostd> "${bare}/bin"
  DEPENDS carhostd carhost-runner VERBATIM)

carhost_add_plugin(specimen SOURCES specimen/specimen.cpp DESCRIPTOR specimen/plugin.toml
                   SCHEMAS specimen/specimen.fbs specimen/hal.specimen.fbs INTERFACES probe-interfaces
                   OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/specimen")
target_compile_options(specimen-code PRIVATE -O0)

foreach(fault NO_ENTRY UNDEFINED_SYMBOL WRONG_MAJOR SHORT_TABLE)
  add_library(misfit-${fault} MODULE specimen/misfit.c)
  target_compile_definitions(misfit-${fault} PRIVATE ${fault})
  target_link_libraries(misfit-${fault} PRIVATE carhost::abi)
  set_target_properties(misfit-${fault} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  list(APPEND misfits misfit-${fault})
endforeach()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
carhost_add_system_test(host ${sources} "${bare}/bin/carhostd")
target_link_libraries(system-host PRIVATE specimen-interfaces probe-interfaces carhost::wire seccomp)
add_dependencies(system-host specimen-plugin ${misfits})
