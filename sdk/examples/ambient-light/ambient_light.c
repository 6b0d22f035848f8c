/* A vehicle driver in plain C. It adds the vendor property AMBIENT_LIGHT_LEVEL beside those of another
 * driver:
 *
 *     [hal]
 *     vehicle = ["ambient-light", "vehicle-sim"]
 */
#include <carhost/c/plugin.h>
#include <carhost/interfaces/hal.vehicle.h>

/* Vendor group, global, INT32, serial 0xA01. */
enum { kLevelProperty = 0x21400A01, kBrightest = 10 };

typedef struct light {
  const carhost_host* host;
  carhost_builder builder;
  int32_t level;
  int64_t changed_ns;
  bool has_listener;
  uint64_t listener;
} light;

static const carhost_message* encode_level(light* self) {
  const carhost_vehicle_Value value = {
      .property = kLevelProperty, .timestamp_ns = self->changed_ns, .int32s = {&self->level, 1}};
  return carhost_vehicle_Value_encode(&self->builder, &value);
}

static void describe(light* self, uint64_t id) {
  const carhost_vehicle_AreaConfig range = {.max_int = kBrightest};
  const carhost_vehicle_Config config = {.property = kLevelProperty,
                                         .access = carhost_vehicle_Access_READ_WRITE,
                                         .change_mode = carhost_vehicle_ChangeMode_ON_CHANGE,
                                         .areas = {&range, 1},
                                         .name = carhost_text_of("AMBIENT_LIGHT_LEVEL")};
  const carhost_hal_vehicle_Description description = {.configs = {&config, 1}};
  carhost_accept(self->host, id);
  carhost_send(self->host, id, carhost_hal_vehicle_Description_encode(&self->builder, &description), 0);
}

static void add_listener(light* self, uint64_t id) {
  if (self->has_listener)
    carhost_finish(self->host, self->listener, CARHOST_CANCELLED, "another listener took over");
  self->has_listener = true;
  self->listener = id;
  carhost_accept(self->host, id);
}

static void set(light* self, uint64_t id, carhost_vehicle_Value_view value) {
  const int32_t level = carhost_vehicle_Value_get_int32s(value, 0);
  if (carhost_vehicle_Value_count_int32s(value) != 1 || level < 0 || level > kBrightest) {
    carhost_finish(self->host, id, CARHOST_INVALID_ARGUMENT, "the level is one number from 0 to 10");
    return;
  }
  if (level != self->level) {
    /* A real driver writes to its hardware here. */
    self->level = level;
    self->changed_ns = self->host->now_ns(self->host);
    if (self->has_listener) carhost_send(self->host, self->listener, encode_level(self), 0);
  }
  carhost_finish(self->host, id, CARHOST_OK, "");
}

static void on_request(void* instance, uint64_t id, const carhost_request* request) {
  light* self = instance;
  const bool is_get = carhost_text_is(request->method, "get");
  if (carhost_text_is(request->method, "describe")) {
    describe(self, id);
  } else if (carhost_text_is(request->method, "events")) {
    add_listener(self, id);
  } else if (is_get || carhost_text_is(request->method, "set")) {
    const carhost_vehicle_Value_view value = carhost_vehicle_Value_read(&request->message);
    if (carhost_vehicle_Value_get_property(value) != kLevelProperty) {
      carhost_finish(self->host, id, CARHOST_INVALID_ARGUMENT, "this driver has no such property");
    } else if (is_get) {
      carhost_reply(self->host, id, encode_level(self));
    } else {
      set(self, id, value);
    }
  } else {
    carhost_finish(self->host, id, CARHOST_UNKNOWN, "this driver leaves out the optional methods");
  }
}

static void on_cancel(void* instance, uint64_t id) {
  light* self = instance;
  if (id == self->listener) self->has_listener = false;
}

static void* create(const carhost_host* host) {
  light* self = calloc(1, sizeof *self);
  if (self != NULL) self->host = host;
  return self;
}

static void destroy(void* instance) {
  light* self = instance;
  carhost_builder_free(&self->builder);
  free(self);
}

static void start(void* instance, carhost_text handover) {
  (void)handover;
  light* self = instance;
  self->changed_ns = self->host->now_ns(self->host);
  carhost_started(self->host);
}

const carhost_plugin* carhost_plugin_entry(void) {
  static const carhost_plugin table = {.size = sizeof(carhost_plugin),
                                       .abi_major = CARHOST_ABI_MAJOR,
                                       .abi_minor = CARHOST_ABI_MINOR,
                                       .create = create,
                                       .destroy = destroy,
                                       .start = start,
                                       .request = on_request,
                                       .cancel = on_cancel};
  return &table;
}
