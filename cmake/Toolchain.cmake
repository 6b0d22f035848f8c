# How carhost's own tree is compiled. None of it reaches a project that uses the installed SDK.
option(CARHOST_WERROR "Treat warnings as errors" OFF)
set(CARHOST_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_FLAGS_DEBUG "-g1 -D_GLIBCXX_ASSERTIONS")

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# Headers are most of the compile time, so a target's sources are compiled in batches.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile sources in batches")
set(CMAKE_UNITY_BUILD_BATCH_SIZE 10)

add_compile_options(-Wall -Wextra -Wshadow=local -Wno-missing-field-initializers -ffunction-sections -fdata-sections
                    -fstack-protector-strong $<$<CONFIG:Release>:-D_FORTIFY_SOURCE=2>)
add_compile_options("-ffile-prefix-map=${PROJECT_SOURCE_DIR}/=")
add_link_options("LINKER:--gc-sections,--as-needed,-z,relro,-z,now")
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  add_compile_options(-Wno-unknown-warning-option)
else()
  # GCC 12 reports these inside the standard library's own strings and optionals.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
  # It takes the sources of a batch for headers, and then objects to every lambda in a coroutine.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-subobject-linkage>)
endif()
if(CARHOST_WERROR)
  add_compile_options(-Werror)
endif()
if(CARHOST_SANITIZE)
  add_compile_options(-fsanitize=${CARHOST_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${CARHOST_SANITIZE})
  add_compile_definitions(CARHOST_SANITIZED)
endif()

find_program(CARHOST_CCACHE ccache)
if(CARHOST_CCACHE)
  set(CMAKE_C_COMPILER_LAUNCHER "${CARHOST_CCACHE}")
  set(CMAKE_CXX_COMPILER_LAUNCHER "${CARHOST_CCACHE}")
endif()
find_program(CARHOST_MOLD mold)
if(CARHOST_MOLD AND NOT CMAKE_CROSSCOMPILING)
  add_link_options(-fuse-ld=mold "$<$<CONFIG:Release>:LINKER:--icf=all>")
endif()

# Most of the host's memory is the code of plugins that are seldom busy. One that is on a fast path says so:
# set_property(TARGET ID-plugin PROPERTY CARHOST_FOR_SPEED ON)
# The others also lose their type information, which is mostly the long names of lambdas that nothing reads.
function(carhost_optimise_plugins_for_size)
  get_property(plugins GLOBAL PROPERTY CARHOST_PLUGIN_TARGETS)
  foreach(plugin IN LISTS plugins)
    get_target_property(for_speed ${plugin} CARHOST_FOR_SPEED)
    string(REGEX REPLACE "-plugin$" "-code" code ${plugin})
    if(NOT for_speed)
      target_compile_options(${code} PRIVATE $<$<CONFIG:Release>:-Os>
                             $<$<AND:$<CONFIG:Release>,$<COMPILE_LANGUAGE:CXX>>:-fno-rtti>)
    endif()
  endforeach()
endfunction()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
