/* Short forms of the ABI's entries, for plugins in plain C. There is nothing to link. Threads and ownership
 * are those of <carhost/abi.h>. */
#ifndef CARHOST_C_PLUGIN_H
#define CARHOST_C_PLUGIN_H

#include <carhost/c/codec.h>

/* Borrows a terminated string. */
static inline carhost_text carhost_text_of(const char* string) {
  const carhost_text text = {string, strlen(string)};
  return text;
}

static inline bool carhost_text_is(carhost_text text, const char* string) {
  return text.size == strlen(string) && (text.size == 0 || memcmp(text.data, string, text.size) == 0);
}

/* Answers `start` with success. */
static inline void carhost_started(const carhost_host* host) {
  const carhost_status success = {CARHOST_OK, 0, {"", 0}};
  host->started(host, &success);
}

/* Ends a call or a stream with `code`, an enum carhost_code, and no reply. */
static inline void carhost_finish(const carhost_host* host, uint64_t id, int32_t code, const char* cause) {
  const carhost_status status = {code, 0, carhost_text_of(cause)};
  host->finish(host, id, &status, NULL);
}

/* Answers a call with what an `encode` function gave. If that failed, so does the call. */
static inline void carhost_reply(const carhost_host* host, uint64_t id, const carhost_message* reply) {
  const carhost_status success = {CARHOST_OK, 0, {"", 0}};
  if (reply != NULL) {
    host->finish(host, id, &success, reply);
  } else {
    carhost_finish(host, id, CARHOST_INTERNAL, "the reply could not be encoded");
  }
}

/* Accepts a stream, before its first event. */
static inline void carhost_accept(const carhost_host* host, uint64_t id) {
  host->notice(host, id, CARHOST_OPENED, 0);
}

/* Sends what an `encode` function gave. If that failed, the reader is told that it lost an event. */
static inline void carhost_send(const carhost_host* host, uint64_t id, const carhost_message* event,
                                uint64_t merge_key) {
  if (event != NULL) {
    host->event(host, id, event, merge_key);
  } else {
    host->notice(host, id, CARHOST_LOST, 1);
  }
}

#endif
