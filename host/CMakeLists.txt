pkg_check_modules(CARHOST_UV REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(CARHOST_SPDLOG REQUIRED IMPORTED_TARGET spdlog)
pkg_check_modules(CARHOST_SQLITE REQUIRED IMPORTED_TARGET sqlite3)
pkg_check_modules(CARHOST_SODIUM REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(CARHOST_SECCOMP REQUIRED IMPORTED_TARGET libseccomp)
find_package(nlohmann_json 3 REQUIRED)

function(carhost_add_host_part kind target folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  if(kind STREQUAL program)
    add_executable(${target} ${sources})
  else()
    add_library(${target} STATIC ${sources})
  endif()
  target_include_directories(${target} PUBLIC .)
  target_compile_definitions(${target} PRIVATE "CARHOST_VERSION=\"${PROJECT_VERSION}\"")
  target_link_libraries(${target} PUBLIC carhost::runtime ${ARGN})
endfunction()

carhost_add_interfaces(carhost-runner-protocol common/runner.fbs)

carhost_add_host_part(library carhost-config config PkgConfig::CARHOST_SODIUM)
carhost_add_host_part(library carhost-common common carhost-runner-protocol PkgConfig::CARHOST_UV ${CMAKE_DL_LIBS})
target_compile_definitions(carhost-common PRIVATE BOOST_DLL_USE_STD_FS)

carhost_add_host_part(program carhost-runner runner carhost-common PkgConfig::CARHOST_SECCOMP)
set_target_properties(carhost-runner PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CARHOST_COMMAND_ROOT}")

carhost_add_host_part(program carhostd daemon carhost-config carhost-common carhost::client Boost::program_options
                      PkgConfig::CARHOST_SPDLOG PkgConfig::CARHOST_SQLITE Threads::Threads)
add_dependencies(carhostd carhost-runner)

carhost_add_host_part(program carctl carctl carhost-config carhost-common carhost::command nlohmann_json::nlohmann_json)
configure_file(carctl/completion.bash "${PROJECT_BINARY_DIR}/share/bash-completion/completions/carctl" COPYONLY)
configure_file(carctl/completion.zsh "${PROJECT_BINARY_DIR}/share/zsh/vendor-completions/_carctl" COPYONLY)
install(DIRECTORY "${PROJECT_BINARY_DIR}/share/bash-completion" "${PROJECT_BINARY_DIR}/share/zsh"
        DESTINATION share COMPONENT runtime)

carhost_add_folders(tests)
