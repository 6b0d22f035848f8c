# What runs plugins: shared by the host, its children and the test kit. Not public.
pkg_check_modules(CARHOST_TOML REQUIRED IMPORTED_TARGET GLOBAL tomlplusplus)
carhost_add_sdk_library(runtime .)
target_link_libraries(carhost-runtime PUBLIC carhost::wire PRIVATE PkgConfig::CARHOST_TOML)
