add_test(NAME standalone-sdk COMMAND "${CARHOST_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/standalone_test.py" -v)
set_tests_properties(standalone-sdk PROPERTIES TIMEOUT 1200 PROCESSORS 2
                     ENVIRONMENT "CARHOST_BUILD_DIR=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER};CC=${CMAKE_C_COMPILER}")
