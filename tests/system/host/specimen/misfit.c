/* A library that is wrong in the one way that a macro chooses. */
#include <carhost/abi.h>

#if defined(NO_ENTRY)
int misfit_is_no_plugin(void) { return 0; }
#elif defined(UNDEFINED_SYMBOL)
const carhost_plugin* defined_nowhere(void);
const carhost_plugin* carhost_plugin_entry(void) { return defined_nowhere(); }
#elif defined(WRONG_MAJOR)
static const carhost_plugin table = {sizeof table, CARHOST_ABI_MAJOR + 1, 0};
const carhost_plugin* carhost_plugin_entry(void) { return &table; }
#elif defined(SHORT_TABLE)
static const carhost_plugin table = {offsetof(carhost_plugin, start), CARHOST_ABI_MAJOR, 0};
const carhost_plugin* carhost_plugin_entry(void) { return &table; }
#endif
