pkg_check_modules(PUGIXML REQUIRED IMPORTED_TARGET GLOBAL pugixml)
carhost_add_sdk_library(xml .)
target_link_libraries(carhost-xml PUBLIC carhost::plugin PkgConfig::PUGIXML)
