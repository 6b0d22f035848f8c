# What users script and look at: the Python client, the console, the importer, the shells and the docs.
# They are written with the Python client's own fixtures.
function(carhost_add_pytest name script)
  add_test(NAME ${name} COMMAND "${CARHOST_PYTHON}" -B -m pytest -p no:cacheprovider -q -rs
                                "${CMAKE_CURRENT_SOURCE_DIR}/${script}" ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
    "CARHOSTD=${PROJECT_BINARY_DIR}/bin/carhostd;PYTHONPATH=${PROJECT_BINARY_DIR}/lib/python3/dist-packages")
endfunction()

set(isolated "--carhost-manifest=${CMAKE_CURRENT_SOURCE_DIR}/isolated.toml")
carhost_add_pytest(python-client client_test.py)
carhost_add_pytest(command-line command_line_test.py)
carhost_add_pytest(android-import import_test.py)
carhost_add_pytest(input-files input_files_test.py)
carhost_add_pytest(reference reference_test.py)
if(BUILD_TESTING)
  add_subdirectory(samples)
endif()
if(CARHOST_WITH_CONSOLE AND CARHOST_WITH_GRPC)
  carhost_add_pytest(docs docs_test.py)
endif()
if(CARHOST_WITH_CONSOLE)
  carhost_add_pytest(console-access console_access_test.py)
  carhost_add_pytest(console-access-isolated console_access_test.py "${isolated}")
  carhost_add_pytest(console-browser console_browser_test.py)
endif()
