/* The carhost plugin ABI: all that passes between a host and a plugin.
 *
 * Versions. A plugin loads if its major equals the host's and its minor is not above the host's. Within
 * a major, a structure that starts with `size` only grows at its end, and every other one is frozen.
 *
 * Threads. The host calls a plugin on one thread, the loop, and never while the plugin is already inside
 * a call or a callback. A callback must not block. Host entries are for the loop only, except `post`
 * and `log`.
 *
 * Ownership. Every pointer and descriptor is borrowed until the function that received it returns, unless
 * the entry says otherwise. Copy, or dup(), what you keep. No exception may cross this boundary. */
#ifndef CARHOST_ABI_H
#define CARHOST_ABI_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CARHOST_ABI_MAJOR 1
#define CARHOST_ABI_MINOR 0

#define CARHOST_MAX_MESSAGE_SIZE 1048576
#define CARHOST_MAX_MESSAGE_FDS 16

enum carhost_code {
  CARHOST_OK = 0,
  CARHOST_UNKNOWN = 1,       /* no such service or method */
  CARHOST_DISABLED = 2,      /* the service is installed, but switched off */
  CARHOST_STARTING = 3,      /* the service is not up yet, or is restarting */
  CARHOST_FAILED = 4,        /* the service failed, or died with the call in flight */
  CARHOST_NOT_PERMITTED = 5, /* the message names the missing permission */
  CARHOST_INVALID_ARGUMENT = 6,
  CARHOST_TIMED_OUT = 7,
  CARHOST_UNAVAILABLE = 8, /* what was asked for cannot be had in the present state */
  CARHOST_TRY_AGAIN = 9,   /* busy, or a limit was reached */
  CARHOST_NOT_FOUND = 10,  /* the service has no such thing */
  CARHOST_CANCELLED = 11,
  CARHOST_OVERFLOWED = 12,   /* the reader of a stream that may not lose events fell behind */
  CARHOST_DISCONNECTED = 13, /* the host cannot be reached */
  CARHOST_INCOMPATIBLE = 14, /* the versions do not fit */
  CARHOST_INTERNAL = 15
};

enum carhost_level { CARHOST_DEBUG = 1, CARHOST_INFO = 2, CARHOST_WARNING = 3, CARHOST_ERROR = 4 };

enum carhost_request_kind { CARHOST_CALL = 0, CARHOST_STREAM = 1 };

enum carhost_notice {
  CARHOST_OPENED = 1,      /* a provider accepted the stream, for the first time or again */
  CARHOST_INTERRUPTED = 2, /* no provider serves the stream now; it opens again by itself */
  CARHOST_LOST = 3         /* `count` events were replaced by newer ones */
};

enum carhost_news {
  CARHOST_STARTUP_COMPLETE = 1, /* every plugin that can start has started */
  CARHOST_GRANTS_CHANGED = 2    /* what was handed out on the strength of a permission must be withdrawn */
};

enum carhost_fd_events { CARHOST_READABLE = 1, CARHOST_WRITABLE = 2 };

/* Bytes or UTF-8 text, not terminated. */
typedef struct carhost_text {
  const char* data;
  size_t size;
} carhost_text;

/* A FlatBuffer, aligned to 8 bytes, and the descriptors that its `fd` fields index. No bytes stand for a
 * table with no field set. A message from another process has been verified against its schema. */
typedef struct carhost_message {
  const char* data;
  size_t size;
  const int* fds;
  size_t fd_count;
} carhost_message;

typedef struct carhost_status {
  int32_t code;   /* enum carhost_code */
  int32_t detail; /* defined by the interface; 0 if it defines none */
  carhost_text message;
} carhost_status;

/* Who sent a request, as established by the host. */
typedef struct carhost_caller {
  uint32_t size;
  uint32_t uid;
  uint32_t gid;
  int32_t pid;
  uint64_t connection;      /* one for each app connection or plugin instance; never reused */
  carhost_text plugin;      /* the calling plugin's id; empty for an app */
  carhost_text permissions; /* names between spaces; "*" is all of them */
} carhost_caller;

typedef struct carhost_request {
  uint32_t size;
  uint32_t kind;      /* enum carhost_request_kind */
  uint32_t major;     /* of the interface; 0 accepts any */
  int64_t timeout_ns; /* for a call; 0 is ten seconds */
  carhost_text interface_name;
  carhost_text method;
  carhost_text provider; /* one of several drivers of a HAL; empty for the first */
  carhost_message message;
  const carhost_caller* caller; /* set by the host; null in a request that a plugin sends */
} carhost_request;

typedef struct carhost_change {
  carhost_text key;
  carhost_text value;
  uint32_t erase; /* not 0: remove the key */
} carhost_change;

/* The plugin's world. It lives until `destroy` returns. A `token` is any number that the plugin has not in
 * use; the plugin's `wake` gets it back. */
typedef struct carhost_host carhost_host;
struct carhost_host {
  uint32_t size;
  uint16_t abi_major;
  uint16_t abi_minor;
  void* host_data;

  /* Answers `start`. With an error the plugin has failed and is destroyed; it may also say so later on. */
  void (*started)(const carhost_host* host, const carhost_status* status);
  /* Answers `stop`. */
  void (*stopped)(const carhost_host* host);

  /* Any thread. */
  void (*log)(const carhost_host* host, int32_t level, carhost_text line);

  /* A checked setting as text, or 0 if it has no value. A list gives its length under NAME and its items
   * under NAME.0 and so on; a table its fields under NAME.FIELD. The text lives as long as the host table. */
  int (*setting)(const carhost_host* host, carhost_text name, carhost_text* value);
  /* The id of the `index`th provider of an interface in the manifest's order, or 0 past the last. The text
   * lives until the next call of this entry. */
  int (*provider)(const carhost_host* host, carhost_text interface_name, size_t index, carhost_text* id);
  /* A folder for the plugin's own files, made on demand. The text lives as long as the host table. */
  carhost_text (*data_dir)(const carhost_host* host);

  /* Nanoseconds since boot, suspend included. */
  int64_t (*now_ns)(const carhost_host* host);
  /* Nanoseconds since 1970. It may jump. */
  int64_t (*wall_ns)(const carhost_host* host);
  /* Wakes after the delay, and then at each period unless that is 0. Missed periods are skipped. */
  void (*start_timer)(const carhost_host* host, uint64_t token, int64_t delay_ns, int64_t period_ns);
  /* Wakes while the descriptor is ready, with the events in the status's `detail`. An error or a hang-up
   * counts as ready. One watch for each descriptor; release it before closing the descriptor. */
  void (*watch_fd)(const carhost_host* host, uint64_t token, int fd, uint32_t events);
  /* Runs `work` on a pool thread, then wakes. `destroy` waits for it, so `argument` may live until then. */
  void (*run_work)(const carhost_host* host, uint64_t token, void (*work)(void* argument), void* argument);
  /* Any thread. Wakes on the loop. Join your threads before `destroy` returns. */
  void (*post)(const carhost_host* host, uint64_t token);
  /* Ends a timer or a watch. No wake for it follows. */
  void (*release)(const carhost_host* host, uint64_t token);

  /* Reads the plugin's durable store from memory; 0 if the key is absent. The text lives until the next
   * commit. */
  int (*store_get)(const carhost_host* host, carhost_text key, carhost_text* value);
  /* The smallest key above `after`, or 0 if there is none. */
  int (*store_next)(const carhost_host* host, carhost_text after, carhost_text* key);
  /* Applies all changes or none. Reads see them at once; the wake's status says when they are on disk, or
   * why they were undone. */
  void (*store_commit)(const carhost_host* host, uint64_t token, const carhost_change* changes, size_t count);

  /* Sends a call or opens a stream, under an id of the plugin's choice. Every error comes as `finish`. */
  void (*request)(const carhost_host* host, uint64_t id, const carhost_request* request);
  /* Gives up a request of the plugin's. What was already on its way may still arrive. */
  void (*cancel)(const carhost_host* host, uint64_t id);

  /* Answers to a request that the plugin received. An id that has ended is ignored. */
  /* For a slow reader, an event may replace an older one with the same `merge_key`, unless that is 0. */
  void (*event)(const carhost_host* host, uint64_t id, const carhost_message* event, uint64_t merge_key);
  /* CARHOST_OPENED accepts a stream, before its first event. CARHOST_LOST passes on a loss upstream. */
  void (*notice)(const carhost_host* host, uint64_t id, uint32_t notice, uint64_t count);
  /* Replies to a call or ends a stream. `reply` may be null. */
  void (*finish)(const carhost_host* host, uint64_t id, const carhost_status* status,
                 const carhost_message* reply);
};

/* What a plugin offers. `create`, `destroy` and `start` are required; any other entry may be null. */
typedef struct carhost_plugin {
  uint32_t size;
  uint16_t abi_major;
  uint16_t abi_minor;

  /* Makes an instance, or returns null. A library may be asked for many in its life: keep no state outside.
   */
  void* (*create)(const carhost_host* host);
  /* Frees the instance. Its timers, watches and requests have already ended. */
  void (*destroy)(void* self);
  /* Answer with `started`, now or later. `handover` is what the plugin being replaced left, or empty. */
  void (*start)(void* self, carhost_text handover);
  /* Answer with `stopped`, now or later. Requests that the plugin was serving are no longer its own. */
  void (*stop)(void* self);
  /* enum carhost_news; ignore what you do not know. */
  void (*news)(void* self, uint32_t news);
  void (*wake)(void* self, uint64_t token, const carhost_status* status);

  /* A request for one of the plugin's interfaces, its permission already checked. */
  void (*request)(void* self, uint64_t id, const carhost_request* request);
  /* The caller gave up, timed out or died. */
  void (*cancel)(void* self, uint64_t id);

  /* Answers to the plugin's own requests. */
  void (*event)(void* self, uint64_t id, const carhost_message* event);
  void (*notice)(void* self, uint64_t id, uint32_t notice, uint64_t count);
  void (*finish)(void* self, uint64_t id, const carhost_status* status, const carhost_message* reply);

  /* State for people to read. The text must live until the next call into the plugin. */
  carhost_text (*dump)(void* self);
  /* State for a successor, asked for just before `stop`. The text must live until the next call. */
  carhost_text (*handover)(void* self);
} carhost_plugin;

/* The one symbol that a plugin exports. The table must live as long as the library. */
__attribute__((visibility("default"))) const carhost_plugin* carhost_plugin_entry(void);

#ifdef __cplusplus
}
#endif

#endif
