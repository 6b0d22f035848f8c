#include <carhost/c/plugin.h>
#include <carhost/interfaces/night.h>

#include <stdlib.h>

typedef struct night {
  const carhost_host* host;
  carhost_builder builder;
} night;

static void on_request(void* instance, uint64_t id, const carhost_request* request) {
  night* self = instance;
  const carhost_host* host = self->host;
  if (!carhost_text_is(request->method, "get")) {
    carhost_finish(host, id, CARHOST_UNKNOWN, "this sample has only get");
    return;
  }
  const carhost_night_State state = {.night = true};
  carhost_reply(host, id, carhost_night_State_encode(&self->builder, &state));
}

static void on_cancel(void* instance, uint64_t id) { (void)instance, (void)id; }

static void* create(const carhost_host* host) {
  night* self = calloc(1, sizeof *self);
  if (self != NULL) self->host = host;
  return self;
}

static void start(void* instance, carhost_text handover) {
  (void)handover;
  carhost_started(((night*)instance)->host);
}

static void destroy(void* instance) {
  carhost_builder_free(&((night*)instance)->builder);
  free(instance);
}

const carhost_plugin* carhost_plugin_entry(void) {
  static const carhost_plugin table = {sizeof table,          CARHOST_ABI_MAJOR,  CARHOST_ABI_MINOR,
                                       .create = create,      .destroy = destroy, .start = start,
                                       .request = on_request, .cancel = on_cancel};
  return &table;
}
