add_test(NAME compat-baselines COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/check")
add_test(NAME compat-test COMMAND "${CARHOST_PYTHON}" -B "${CMAKE_CURRENT_SOURCE_DIR}/compat_test.py")
