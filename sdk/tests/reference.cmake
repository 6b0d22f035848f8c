# Runs flatc on a copy of SCHEMA in another namespace, so that its types can live beside the generator's.
file(READ "${SCHEMA}" text)
string(REPLACE "namespace carhost.probe" "namespace reference" text "${text}")
file(WRITE reference/probe.fbs "${text}")
file(WRITE reference/common_generated.h "")
execute_process(COMMAND "${FLATC}" --cpp --gen-object-api --scoped-enums --no-includes -I "${SCHEMA_DIR}" -o reference
                        reference/probe.fbs COMMAND_ERROR_IS_FATAL ANY)
