// The connection to the harness's process. It ends when this process does.
#include <spawn.h>
#include <sys/socket.h>
#include <unistd.h>

#include "driver.h"

namespace {
int start() {
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return -1;
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int standard : {STDIN_FILENO, STDOUT_FILENO}) posix_spawn_file_actions_adddup2(&actions, ends[1], standard);
  // In a group of its own, so that Ctrl-C reaches the program under test alone.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  char program[] = BUILD_FOLDER "/device";
  char* arguments[] = {program, nullptr};
  pid_t child;
  const bool started = posix_spawn(&child, program, &actions, &attributes, arguments, environ) == 0;
  close(ends[1]);
  return started ? ends[0] : -1;
}

template <class Move>
bool whole(size_t bytes, Move move) {
  for (size_t done = 0; done < bytes;) {
    const ssize_t moved = move(done, bytes - done);
    if (moved == 0 || (moved < 0 && errno != EINTR)) return false;
    done += std::max<ssize_t>(moved, 0);
  }
  return true;
}
}  // namespace

CUresult harness::ask(const std::string& command, const void* in, void* out, size_t bytes) {
  static const int socket = start();
  auto give = [](const void* data, size_t count) {
    return whole(count, [&](size_t at, size_t left) { return send(socket, (const char*)data + at, left, MSG_NOSIGNAL); });
  };
  auto take = [](void* data, size_t count) {
    return whole(count, [&](size_t at, size_t left) { return recv(socket, (char*)data + at, left, 0); });
  };
  char line_end;
  if (give((command + '\n').data(), command.size() + 1) && give(in, in ? bytes : 0) && take(&line_end, 1) &&
      take(out, out ? bytes : 0)) {
    return CUDA_SUCCESS;
  }
  return poison(refuse(CUDA_ERROR_ILLEGAL_ADDRESS, "the harness died at: " + command.substr(0, 80)));
}
