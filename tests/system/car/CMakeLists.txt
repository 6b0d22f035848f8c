# What must hold for all plugins together.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
carhost_add_system_test(car ${sources})
target_link_libraries(system-car PRIVATE carhost::runtime)
