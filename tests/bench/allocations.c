/* Preloaded into a host, it counts calls of malloc in the first word of the file $CARHOST_BENCH_BOARD. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static uint64_t* counter;

__attribute__((constructor)) static void map_counter(void) {
  const char* path = getenv("CARHOST_BENCH_BOARD");
  const int file = path == NULL ? -1 : open(path, O_RDWR | O_CLOEXEC);
  if (file < 0) return;
  void* memory = mmap(NULL, sizeof *counter, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (memory != MAP_FAILED) counter = memory;
  close(file);
}

__attribute__((visibility("default"))) void* malloc(size_t size) {
  static void* (*next)(size_t);
  if (next == NULL) next = (void* (*)(size_t))dlsym(RTLD_NEXT, "malloc");
  if (counter != NULL) __atomic_add_fetch(counter, 1, __ATOMIC_RELAXED);
  return next(size);
}
