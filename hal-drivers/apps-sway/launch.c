// Sway starts programs only through a shell. So the shell is given just this program and the name of a
// socket, over which the driver sends the real command: one packet of strings that end in 0, each behind a
// letter. D is the folder, E an environment entry, and A an argument. If the command cannot run, errno is
// sent back.
#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { kMaxPacket = 65536 };

static void run(char* packet, size_t size) {
  static char* arguments[kMaxPacket / 2 + 1];
  size_t count = 0;
  for (char* item = packet; item < packet + size; item += strlen(item) + 1) {
    if (item[0] == 'D' && chdir(item + 1) != 0) return;
    if (item[0] == 'E' && putenv(item + 1) != 0) return;
    if (item[0] == 'A') arguments[count++] = item + 1;
  }
  // An app has no business giving sway orders, such as to uncover it.
  unsetenv("SWAYSOCK");
  unsetenv("I3SOCK");
  errno = EINVAL;
  if (count > 0) execvp(arguments[0], arguments);
}

int main(int argc, char** argv) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  if (argc != 2 || strlen(argv[1]) + 2 > sizeof address.sun_path) {
    (void)fputs("carhost-launch is run by the driver apps-sway, with the name of its socket\n", stderr);
    return 2;
  }
  const size_t length = strlen(argv[1]);
  for (size_t i = 0; i < length; ++i) address.sun_path[i + 1] = argv[1][i];
  const socklen_t address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length);
  const int driver = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
  if (driver < 0 || connect(driver, (struct sockaddr*)&address, address_size) != 0) {
    perror("carhost-launch");
    return 1;
  }
  static char packet[kMaxPacket + 1];
  const ssize_t size = recv(driver, packet, kMaxPacket, 0);
  if (size <= 0) return 1;
  run(packet, (size_t)size);
  const int cause = errno;
  (void)send(driver, &cause, sizeof cause, MSG_NOSIGNAL);
  return 127;
}
