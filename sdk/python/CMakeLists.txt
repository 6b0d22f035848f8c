# The Python client, laid out as Debian would install it. pip needs none of this.
set(folder "${PROJECT_BINARY_DIR}/lib/python3/dist-packages")
file(GLOB sources CONFIGURE_DEPENDS carhost/*.py ../generator/carhost_gen/*.py ../interfaces/*.fbs)
add_custom_command(OUTPUT "${folder}/carhost/__init__.py"
  COMMAND "${CARHOST_PYTHON}" -B -S build_wheel.py "${folder}" --schemas "${CARHOST_BINARY_SCHEMAS}"
  DEPENDS ${sources} build_wheel.py pyproject.toml ../vehicle/standard.toml
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  COMMENT "Generating the Python client" VERBATIM)
add_custom_target(carhost-python ALL DEPENDS "${folder}/carhost/__init__.py")
add_dependencies(carhost-python carhost-interfaces)
install(DIRECTORY "${folder}" DESTINATION lib/python3 COMPONENT python OPTIONAL PATTERN __pycache__ EXCLUDE)
