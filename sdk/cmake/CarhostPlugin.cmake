# The functions that declare plugins, schemas and commands, for carhost's own tree and for an OEM's alike.
# Whoever includes this file sets:
#   CARHOST_GENERATOR      the generator's script
#   CARHOST_SCHEMA_DIR     the SDK's .fbs files
#   CARHOST_BINARY_SCHEMAS the folder of their .bfbs files
# and defines the targets carhost::abi, carhost::plugin, carhost::client and carhost::testkit.
include_guard(GLOBAL)

find_program(CARHOST_FLATC flatc NO_CMAKE_FIND_ROOT_PATH)
find_program(CARHOST_PYTHON python3 HINTS /usr/bin NO_CMAKE_FIND_ROOT_PATH REQUIRED)

function(_carhost_generator_command command_variable sources_variable)
  cmake_path(GET CARHOST_GENERATOR PARENT_PATH folder)
  file(GLOB sources "${folder}/carhost_gen/*.py")
  set(${command_variable} "${CARHOST_PYTHON}" -B -S "${CARHOST_GENERATOR}" PARENT_SCOPE)
  set(${sources_variable} ${sources} PARENT_SCOPE)
endfunction()

# Makes HEADERS/carhost/interfaces/NAME.hpp, NAME.h and BINARIES/NAME.bfbs from each schema.
function(_carhost_generate outputs_variable headers binaries)
  if(ARGN AND NOT CARHOST_FLATC)
    message(FATAL_ERROR "Schemas need flatc, from the package flatbuffers-compiler.")
  endif()
  _carhost_generator_command(generator generator_sources)
  file(GLOB sdk_schemas "${CARHOST_SCHEMA_DIR}/*.fbs")
  set(outputs "")
  foreach(schema IN LISTS ARGN)
    cmake_path(ABSOLUTE_PATH schema)
    cmake_path(GET schema STEM LAST_ONLY name)
    set(made "${headers}/carhost/interfaces/${name}.hpp" "${headers}/carhost/interfaces/${name}.h"
             "${binaries}/${name}.bfbs")
    add_custom_command(OUTPUT ${made}
      COMMAND ${generator} interface "${schema}" --flatc "${CARHOST_FLATC}" -I "${CARHOST_SCHEMA_DIR}"
              --headers "${headers}/carhost/interfaces" --binaries "${binaries}"
      DEPENDS ${ARGN} ${sdk_schemas} ${generator_sources}
      COMMENT "Generating the interface ${name}" VERBATIM)
    list(APPEND outputs ${made})
  endforeach()
  set(${outputs_variable} ${outputs} PARENT_SCOPE)
endfunction()

# carhost_add_interfaces(TARGET schema.fbs...)
# A library target whose users can include <carhost/interfaces/NAME.hpp> for schemas outside the SDK.
function(carhost_add_interfaces target)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}.generated")
  _carhost_generate(outputs "${folder}" "${folder}" ${ARGN})
  add_custom_target(${target}-generate DEPENDS ${outputs})
  add_library(${target} INTERFACE)
  add_dependencies(${target} ${target}-generate)
  target_include_directories(${target} INTERFACE "${folder}")
  set_target_properties(${target} PROPERTIES CARHOST_FOLDER "${folder}" CARHOST_OUTPUTS "${outputs}")
endfunction()

# carhost_add_plugin(ID SOURCES file... [LIBRARIES target...] [SCHEMAS file.fbs...] [INTERFACES target...]
#                    [FILES file...] [TESTS file...] [DESCRIPTOR plugin.toml] [OUTPUT folder])
# Builds a loadable folder: plugin.toml, ID.so, the schemas of what it provides, and FILES beside them.
# The sources can include "settings.hpp". SCHEMAS are the plugin's own; INTERFACES come from
# carhost_add_interfaces. TESTS become the Catch2 program ID-test, with the test kit and the plugin's code.
function(carhost_add_plugin id)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "DESCRIPTOR;OUTPUT" "SOURCES;LIBRARIES;SCHEMAS;INTERFACES;FILES;TESTS")
  if(arg_UNPARSED_ARGUMENTS OR NOT arg_SOURCES)
    message(FATAL_ERROR "carhost_add_plugin(${id}) needs SOURCES, and got '${arg_UNPARSED_ARGUMENTS}'")
  endif()
  if(NOT arg_DESCRIPTOR)
    set(arg_DESCRIPTOR plugin.toml)
  endif()
  cmake_path(ABSOLUTE_PATH arg_DESCRIPTOR)
  if(NOT arg_OUTPUT AND CARHOST_PLUGIN_ROOT)
    set(arg_OUTPUT "${CARHOST_PLUGIN_ROOT}/${id}")
  elseif(NOT arg_OUTPUT)
    set(arg_OUTPUT "${CMAKE_CURRENT_BINARY_DIR}")
  endif()
  if(arg_SCHEMAS)
    carhost_add_interfaces(${id}-interfaces ${arg_SCHEMAS})
    list(APPEND arg_INTERFACES ${id}-interfaces)
  endif()

  file(GLOB sdk_schemas "${CARHOST_SCHEMA_DIR}/*.fbs")
  set(schema_options "")
  set(schema_files ${sdk_schemas})
  foreach(interfaces IN LISTS arg_INTERFACES)
    get_target_property(folder ${interfaces} CARHOST_FOLDER)
    get_target_property(outputs ${interfaces} CARHOST_OUTPUTS)
    list(APPEND schema_options --binaries "${folder}")
    list(APPEND schema_files ${outputs})
  endforeach()
  _carhost_generator_command(generator generator_sources)
  set(generated "${CMAKE_CURRENT_BINARY_DIR}/${id}.generated")
  set(laid_out "${generated}/settings.hpp" "${arg_OUTPUT}/plugin.toml")
  add_custom_command(OUTPUT ${laid_out}
    COMMAND ${generator} plugin "${arg_DESCRIPTOR}" ${schema_options} --binaries "${CARHOST_BINARY_SCHEMAS}"
            --output "${arg_OUTPUT}" --settings "${generated}/settings.hpp"
    DEPENDS "${arg_DESCRIPTOR}" ${schema_files} ${generator_sources}
    COMMENT "Laying out the plugin ${id}" VERBATIM)
  foreach(file IN LISTS arg_FILES)
    cmake_path(GET file FILENAME name)
    configure_file("${file}" "${arg_OUTPUT}/${name}" COPYONLY)
  endforeach()

  set(cxx_sources ${arg_SOURCES})
  list(FILTER cxx_sources EXCLUDE REGEX "\\.[ch]$")
  if(cxx_sources)
    list(APPEND arg_LIBRARIES carhost::plugin)
  endif()
  add_library(${id}-code OBJECT ${arg_SOURCES} ${laid_out})
  target_include_directories(${id}-code PUBLIC "${generated}" "${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${id}-code PUBLIC ${arg_LIBRARIES} ${arg_INTERFACES} carhost::abi)
  set_target_properties(${id}-code PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden
                        CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)

  add_library(${id}-plugin MODULE)
  target_link_libraries(${id}-plugin PRIVATE ${id}-code)
  target_link_options(${id}-plugin PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_FUNCTION_LIST_DIR}/plugin.map"
                      "LINKER:--gc-sections" "LINKER:--as-needed")
  set_target_properties(${id}-plugin PROPERTIES PREFIX "" OUTPUT_NAME ${id} LIBRARY_OUTPUT_DIRECTORY "${arg_OUTPUT}")
  if(cxx_sources AND CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    add_custom_command(TARGET ${id}-plugin PRE_LINK COMMAND ${generator} awaits ${cxx_sources}
                       WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}" VERBATIM)
  endif()
  set_property(GLOBAL APPEND PROPERTY CARHOST_PLUGIN_TARGETS ${id}-plugin)

  # In a project that uses the installed SDK, `cmake --install` puts the plugin where the host looks.
  if(CARHOST_PREFIX)
    set(destination lib/carhost/plugins/${id})
    install(TARGETS ${id}-plugin DESTINATION ${destination})
    install(FILES "${arg_OUTPUT}/plugin.toml" ${arg_FILES} DESTINATION ${destination})
    install(CODE "file(GLOB schemas \"${arg_OUTPUT}/*.bfbs\")
                  file(INSTALL \${schemas} DESTINATION \"\${CMAKE_INSTALL_PREFIX}/${destination}\")")
  endif()

  if(arg_TESTS AND BUILD_TESTING)
    # The path has a source of its own, so that a compiler cache serves the tests in any build folder.
    set(locator "${generated}/plugin_under_test.cpp")
    file(CONFIGURE OUTPUT "${locator}" CONTENT
         "namespace carhost::testing { const char* plugin_under_test() { return \"${arg_OUTPUT}\"; } }\n")
    set_source_files_properties("${locator}" PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    carhost_add_test(${id}-test SOURCES ${arg_TESTS} "${locator}" LIBRARIES ${id}-code)
    add_dependencies(${id}-test ${id}-plugin)
  endif()
endfunction()

# carhost_add_test(NAME SOURCES file... [LIBRARIES target...])
# A Catch2 program with the test kit, registered with CTest. It is not optimised, which halves its build.
# Under an emulator, the cases with the tag [native] are left out.
function(carhost_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} carhost::testkit)
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  set(filter)
  if(CMAKE_CROSSCOMPILING_EMULATOR)
    set(filter "~[native]~[.]")
  endif()
  add_test(NAME ${name} COMMAND ${name} ${filter})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 FAIL_REGULAR_EXPRESSION "This test asserts nothing")
endfunction()

# carhost_add_command(NAME SOURCES file... [LIBRARIES target...])
# The program carctl-NAME, which `carctl NAME` runs.
function(carhost_add_command name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(carctl-${name} ${arg_SOURCES})
  target_link_libraries(carctl-${name} PRIVATE ${arg_LIBRARIES} carhost::command)
  if(CARHOST_COMMAND_ROOT)
    set_target_properties(carctl-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}")
  else()
    install(TARGETS carctl-${name} DESTINATION libexec/carhost)
  endif()
endfunction()
