pkg_check_modules(TRUST_SODIUM REQUIRED IMPORTED_TARGET libsodium)
carhost_add_plugin(trusted-device SOURCES noise.cpp trusted_device.cpp LIBRARIES carhost::users PkgConfig::TRUST_SODIUM
                   TESTS trusted_device_test.cpp)
