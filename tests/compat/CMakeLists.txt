add_test(NAME compat-baselines COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/check")
add_test(NAME compat-test COMMAND "${CARHOST_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/compat_test.py")
add_test(NAME compat-frozen COMMAND "${CARHOST_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/frozen_test.py")
set_tests_properties(compat-frozen PROPERTIES TIMEOUT 1200 ENVIRONMENT "CARHOST_BUILD_DIR=${PROJECT_BINARY_DIR}")
