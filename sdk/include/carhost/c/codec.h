/* Messages for plugins in plain C. The generated <carhost/interfaces/NAME.h> are the typed way to all of
 * this; a plugin itself names only `carhost_builder` and `carhost_builder_free`. There is nothing to link.
 * Any thread. */
#ifndef CARHOST_C_CODEC_H
#define CARHOST_C_CODEC_H

#include <carhost/abi.h>

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

/* ---- Reading. Every offset is checked: what lies outside the message reads as absent. ---- */

/* A table inside a borrowed message. Position 0 is a table with no field set. */
typedef struct carhost_view {
  const carhost_message* message;
  size_t position;
} carhost_view;

/* Copies `size` bytes, or leaves `out` alone and gives false. */
static inline bool carhost_load(const carhost_message* message, size_t position, void* out, size_t size) {
  if (message == NULL || position > message->size || size > message->size - position) return false;
  memcpy(out, message->data + position, size);
  return true;
}

/* Where the offset at `position` points, or 0. */
static inline size_t carhost_follow(const carhost_message* message, size_t position) {
  uint32_t offset = 0;
  if (!carhost_load(message, position, &offset, sizeof offset)) return 0;
  return offset != 0 && offset < message->size - position ? position + offset : 0;
}

static inline carhost_view carhost_root(const carhost_message* message) {
  const carhost_view root = {message, carhost_follow(message, 0)};
  return root;
}

/* The position of a field, or 0 if it is absent. */
static inline size_t carhost_field(carhost_view table, size_t id) {
  int32_t distance = 0;
  uint16_t vtable_size = 0;
  uint16_t offset = 0;
  if (table.position == 0 || !carhost_load(table.message, table.position, &distance, sizeof distance))
    return 0;
  const size_t vtable = table.position - (size_t)distance;
  if (!carhost_load(table.message, vtable, &vtable_size, sizeof vtable_size) || 6 + 2 * id > vtable_size)
    return 0;
  carhost_load(table.message, vtable + 4 + 2 * id, &offset, sizeof offset);
  return offset == 0 ? 0 : table.position + offset;
}

/* The functions below take the position of a field or an item, where 0 stands for an absent one. */

static inline void carhost_scalar_at(carhost_view parent, size_t position, void* out, size_t size) {
  if (position != 0) carhost_load(parent.message, position, out, size);
}

static inline carhost_view carhost_table_at(carhost_view parent, size_t position) {
  parent.position = position == 0 ? 0 : carhost_follow(parent.message, position);
  return parent;
}

static inline size_t carhost_count_at(carhost_view parent, size_t position, size_t item_size) {
  const size_t list = carhost_table_at(parent, position).position;
  uint32_t count = 0;
  if (list == 0 || !carhost_load(parent.message, list, &count, sizeof count)) return 0;
  return count <= (parent.message->size - list - 4) / item_size ? count : 0;
}

static inline size_t carhost_item_at(carhost_view parent, size_t position, size_t item_size, size_t index) {
  if (index >= carhost_count_at(parent, position, item_size)) return 0;
  return carhost_follow(parent.message, position) + 4 + item_size * index;
}

static inline carhost_text carhost_text_at(carhost_view parent, size_t position) {
  carhost_text text = {"", carhost_count_at(parent, position, 1)};
  if (text.size != 0) text.data = parent.message->data + carhost_item_at(parent, position, 1, 0);
  return text;
}

/* A borrowed descriptor, or -1. */
static inline int carhost_fd_at(carhost_view parent, size_t position) {
  uint32_t index = UINT32_MAX;
  carhost_scalar_at(parent, position, &index, sizeof index);
  return index != UINT32_MAX && index < parent.message->fd_count ? parent.message->fds[index] : -1;
}

/* ---- Writing ---- */

/* Encodes one message after another in a buffer that it keeps. Start with all zeros. */
typedef struct carhost_builder {
  carhost_message message;
  char* bytes;
  size_t capacity;
  int fds[CARHOST_MAX_MESSAGE_FDS];
  bool failed; /* out of memory, or over a limit of messages */
} carhost_builder;

/* A table that is being written. */
typedef struct carhost_draft {
  size_t vtable;
  size_t position;
} carhost_draft;

static inline void carhost_builder_free(carhost_builder* builder) {
  free(builder->bytes);
  memset(builder, 0, sizeof *builder);
}

/* Appends zeroed bytes, and gives their position. */
static inline size_t carhost_reserve(carhost_builder* builder, size_t size, size_t alignment) {
  const size_t used = builder->message.size;
  const size_t start = (used + alignment - 1) & ~(alignment - 1);
  if (size > CARHOST_MAX_MESSAGE_SIZE - start) builder->failed = true;
  if (!builder->failed && start + size > builder->capacity) {
    const size_t capacity = 2 * (start + size) + 256;
    char* const grown = (char*)realloc(builder->bytes, capacity);
    builder->failed = grown == NULL;
    if (grown != NULL) {
      builder->bytes = grown;
      builder->capacity = capacity;
    }
  }
  if (builder->failed) return 0;
  memset(builder->bytes + used, 0, start + size - used);
  builder->message.size = start + size;
  return start;
}

static inline void carhost_store(carhost_builder* builder, size_t position, const void* value, size_t size) {
  if (!builder->failed && size != 0) memcpy(builder->bytes + position, value, size);
}

static inline void carhost_point(carhost_builder* builder, size_t from, size_t to) {
  const uint32_t offset = (uint32_t)(to - from);
  carhost_store(builder, from, &offset, sizeof offset);
}

static inline void carhost_begin_message(carhost_builder* builder) {
  builder->message.size = 0;
  builder->message.fd_count = 0;
  builder->failed = false;
  carhost_reserve(builder, 4, 4);
}

/* The message, which lives until the builder is next used; or null if it failed. */
static inline const carhost_message* carhost_end_message(carhost_builder* builder, size_t root) {
  carhost_point(builder, 0, root);
  builder->message.data = builder->bytes;
  builder->message.fds = builder->fds;
  return builder->failed ? NULL : &builder->message;
}

static inline carhost_draft carhost_begin_table(carhost_builder* builder, uint16_t field_count,
                                                uint16_t size) {
  const uint16_t sizes[2] = {(uint16_t)(4 + 2 * field_count), size};
  carhost_draft table;
  table.vtable = carhost_reserve(builder, sizes[0], 2);
  table.position = carhost_reserve(builder, size, 8);
  const int32_t distance = (int32_t)(table.position - table.vtable);
  carhost_store(builder, table.vtable, sizes, sizeof sizes);
  carhost_store(builder, table.position, &distance, sizeof distance);
  return table;
}

/* Marks a field as present, and gives its position. */
static inline size_t carhost_mark(carhost_builder* builder, carhost_draft table, size_t id, uint16_t offset) {
  carhost_store(builder, table.vtable + 4 + 2 * id, &offset, sizeof offset);
  return table.position + offset;
}

/* Appends a vector that the offset at `from` points at, and gives the position of its first item. */
static inline size_t carhost_put_vector(carhost_builder* builder, size_t from, size_t count,
                                        size_t item_size) {
  const uint32_t length = (uint32_t)count;
  if (count > CARHOST_MAX_MESSAGE_SIZE) builder->failed = true;
  /* The items are aligned to their size, and the count stands right before them. */
  if (carhost_reserve(builder, 0, 4) % 8 == 0 && item_size == 8) carhost_reserve(builder, 4, 4);
  const size_t list = carhost_reserve(builder, 4 + count * item_size, 4);
  carhost_store(builder, list, &length, sizeof length);
  carhost_point(builder, from, list);
  return list + 4;
}

static inline void carhost_put_scalars(carhost_builder* builder, size_t from, const void* items, size_t count,
                                       size_t item_size) {
  carhost_store(builder, carhost_put_vector(builder, from, count, item_size), items, count * item_size);
}

static inline void carhost_put_text(carhost_builder* builder, size_t from, carhost_text text) {
  carhost_put_scalars(builder, from, text.data, text.size, 1);
  carhost_reserve(builder, 1, 1);
}

static inline void carhost_put_fd(carhost_builder* builder, size_t position, int fd) {
  const uint32_t index = (uint32_t)builder->message.fd_count;
  if (index == CARHOST_MAX_MESSAGE_FDS) builder->failed = true;
  if (builder->failed) return;
  builder->fds[builder->message.fd_count++] = fd;
  carhost_store(builder, position, &index, sizeof index);
}

#endif
