configure_file(carctl-import "${CARHOST_COMMAND_ROOT}/carctl-import" COPYONLY)
install(PROGRAMS carctl-import DESTINATION libexec/carhost COMPONENT sdk)
