/* The least that a host could do at its start: carhost-bench-loader SOCKET LIBRARY...
 * It loads the libraries, and then answers one byte on the socket. */
#include <dlfcn.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(address.sun_path, sizeof address.sun_path, "%s", argv[1]);
  const int listener = socket(AF_UNIX, SOCK_STREAM, 0);
  if (bind(listener, (const struct sockaddr*)&address, sizeof address) != 0 || listen(listener, 1) != 0) {
    perror(argv[1]);
    return 1;
  }
  for (int i = 2; i < argc; ++i) {
    void* library = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
    if (library == NULL || dlsym(library, "carhost_plugin_entry") == NULL) {
      fprintf(stderr, "%s\n", dlerror());
      return 1;
    }
  }
  const int client = accept(listener, NULL, NULL);
  char byte = 0;
  if (read(client, &byte, 1) != 1 || write(client, &byte, 1) != 1) return 1;
  return read(client, &byte, 1) == 0 ? 0 : 1;
}
