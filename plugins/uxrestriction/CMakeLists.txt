pkg_check_modules(pugixml REQUIRED IMPORTED_TARGET pugixml)
carhost_add_plugin(uxrestriction
  SOURCES uxrestriction.cpp rules.cpp xml.cpp
  LIBRARIES carhost::vehicle PkgConfig::pugixml
  FILES car_ux_restrictions_map.xml
  TESTS rules_test.cpp uxrestriction_test.cpp)
