carhost_add_plugin(watchdog
  SOURCES budget_file.cpp budget_rules.cpp collector.cpp enforcer.cpp heartbeat.cpp ledger.cpp liveness.cpp overuse.cpp
          suspect.cpp watchdog.cpp
  SCHEMAS watchdog_saved.fbs
  LIBRARIES carhost::procfs carhost::vehicle carhost::xml
  FILES system_overuse.xml third_party_overuse.xml
  TESTS tests/budget_file_test.cpp tests/liveness_test.cpp tests/overuse_test.cpp)
