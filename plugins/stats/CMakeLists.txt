carhost_add_plugin(stats SOURCES exposition.cpp stats.cpp vms_tables.cpp TESTS stats_test.cpp)
carhost_add_command(stats SOURCES command.cpp)
