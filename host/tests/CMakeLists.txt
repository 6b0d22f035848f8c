if(BUILD_TESTING)
  file(GLOB sources CONFIGURE_DEPENDS *_test.cpp)
  carhost_add_test(host-test SOURCES ${sources} LIBRARIES carhost-config carhost-common)
endif()
