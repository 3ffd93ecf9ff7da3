// A CUDA device on one host thread. Each CUDA thread is a fiber that runs until it must wait for its warp or block.
// This file is never instrumented, so a sanitizer sees the kernels' own accesses alone.
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>

#include "fiber.h"
#include "observer.h"

Index threadIdx, blockIdx, blockDim, gridDim;

#define UNLESS_DEFINED __attribute__((weak))
UNLESS_DEFINED void observer::forbid(char*, size_t) {}
UNLESS_DEFINED void observer::begin_launch(const Launch&) {}
UNLESS_DEFINED std::string observer::end_launch() { return ""; }
UNLESS_DEFINED void observer::begin_block(int) {}
UNLESS_DEFINED void observer::resume(int) {}
UNLESS_DEFINED void observer::synchronise(int) {}
UNLESS_DEFINED void observer::end_warp() {}

namespace {
constexpr int WARP = 32, MOST_THREADS = 1024;
constexpr size_t STACK = 256 << 10;
constexpr unsigned PATIENCE_SECONDS = 300;

enum class State { READY, AT_EXCHANGE, AT_BARRIER, DONE };

struct Thread {
  Fiber fiber;
  Index index;
  State state;
  int line, source;
  unsigned mask, given, taken;
};

Thread threads[MOST_THREADS];
int started;
Fiber host;
Thread* running;
void (*kernel)(void**);
void** arguments;
std::vector<void*> filled;

// Zeroed pages between unmapped ones.
char* map(size_t bytes, size_t guard) {
  void* all = mmap(nullptr, bytes + 2 * guard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  char* start = static_cast<char*>(all) + guard;
  if (all == MAP_FAILED || mprotect(start, bytes, PROT_READ | PROT_WRITE) != 0) fail("cannot map %zu bytes", bytes);
  return start;
}

void wait(State state, int line) {
  running->state = state;
  running->line = line;
  running->fiber.switch_to(host);
}

void thread_body() {
  for (;;) {
    kernel(arguments);
    wait(State::DONE, 0);
  }
}

void resume(Thread& thread) {
  running = &thread;
  threadIdx = thread.index;
  observer::resume(&thread - threads);
  host.switch_to(thread.fiber);
}

// Completes the exchange that a lane waits at, if all of its lanes are there.
bool exchange(Thread* warp, int lanes, const Thread& first) {
  const unsigned mask = first.mask;
  for (unsigned rest = mask; rest != 0; rest &= rest - 1) {
    const int lane = __builtin_ctz(rest);
    const Thread& other = warp[lane];
    if (lane >= lanes || other.state != State::AT_EXCHANGE || other.mask != mask || other.line != first.line) {
      return false;
    }
  }
  for (unsigned rest = mask; rest != 0; rest &= rest - 1) {
    Thread& thread = warp[__builtin_ctz(rest)];
    thread.taken = warp[thread.source].given;
    thread.state = State::READY;
  }
  return true;
}

void run_warp(Thread* warp, int lanes) {
  for (bool moved = true; moved;) {
    moved = false;
    for (int lane = 0; lane < lanes; lane++) {
      if (warp[lane].state == State::READY) resume(warp[lane]);
    }
    for (int lane = 0; lane < lanes; lane++) {
      if (warp[lane].state == State::AT_EXCHANGE) moved |= exchange(warp, lanes, warp[lane]);
    }
  }
  for (int lane = 0; lane < lanes; lane++) {
    if (warp[lane].state == State::AT_EXCHANGE) fail("divergent shuffle: lanes never reach line %d", warp[lane].line);
  }
  observer::end_warp();
}

// Lets the waiting threads go on; false if there are none. As on a GPU, a thread that has ended holds no one up.
bool pass_barrier(int count) {
  int line = 0;
  for (Thread* thread = threads; thread < threads + count; thread++) {
    if (thread->state == State::DONE) continue;
    if (line != 0 && line != thread->line) fail("divergent barrier: threads wait at lines %d and %d", line, thread->line);
    line = thread->line;
    thread->state = State::READY;
  }
  return line != 0;
}

void run_block(int count) {
  filled.clear();
  observer::begin_block(count);
  for (int thread = 0; thread < count; thread++) threads[thread].state = State::READY;
  do {
    for (int first = 0; first < count; first += WARP) run_warp(threads + first, std::min(WARP, count - first));
    observer::synchronise(count);
  } while (pass_barrier(count));
}

std::string run_grid(Launch& launch) {
  gridDim = launch.grid, blockDim = launch.block;
  const uint64_t count = uint64_t(blockDim.x) * blockDim.y * blockDim.z;
  if (count == 0 || count > MOST_THREADS || blockDim.z > 64 || gridDim.x == 0 || gridDim.y - 1 >= 65535 ||
      gridDim.z - 1 >= 65535) {
    fail("a GPU cannot launch %u x %u x %u blocks of %u x %u x %u threads", gridDim.x, gridDim.y, gridDim.z, blockDim.x,
         blockDim.y, blockDim.z);
  }
  // The tops of the stacks are staggered, or they would all fall in one cache set.
  for (; started < int(count); started++) {
    threads[started].fiber.start(map(STACK, STACK), STACK - started % 64 * 320, thread_body);
  }
  for (unsigned i = 0; i < count; i++) {
    threads[i].index = {i % blockDim.x, i / blockDim.x % blockDim.y, i / blockDim.x / blockDim.y};
  }
  std::vector<void*> pointers = launch.arguments();
  kernel = reinterpret_cast<void (*)(void**)>(launch.kernel);
  arguments = pointers.data();
  observer::begin_launch(launch);
  for (blockIdx.z = 0; blockIdx.z < gridDim.z; blockIdx.z++) {
    for (blockIdx.y = 0; blockIdx.y < gridDim.y; blockIdx.y++) {
      for (blockIdx.x = 0; blockIdx.x < gridDim.x; blockIdx.x++) run_block(count);
    }
  }
  return observer::end_launch();
}
}  // namespace

void emulator_barrier(int line) { wait(State::AT_BARRIER, line); }

unsigned emulator_exchange(unsigned mask, unsigned value, int source, int line) {
  const int lane = (running - threads) % WARP;
  if ((mask >> lane & 1) == 0 || (mask >> source & 1) == 0) {
    fail("the shuffle at line %d uses a lane outside its mask", line);
  }
  running->mask = mask, running->given = value, running->source = source;
  wait(State::AT_EXCHANGE, line);
  return running->taken;
}

void emulator_shared(void* variable, unsigned long bytes) {
  if (std::find(filled.begin(), filled.end(), variable) != filled.end()) return;
  // As the host, since the list may grow. The stores are volatile because a sanitizer would see a memset.
  observer::resume(observer::HOST);
  filled.push_back(variable);
  observer::resume(running - threads);
  for (unsigned long i = 0; i < bytes; i++) static_cast<volatile char*>(variable)[i] = -1;
}

char* device::allocate(size_t header, size_t bytes) {
  const size_t page = sysconf(_SC_PAGESIZE), used = header + bytes, mapped = (used / page + 1) * page;
  char* start = map(mapped, observer::GUARD);
  observer::forbid(start, header);
  observer::forbid(start + used, mapped - used);
  return start;
}

void device::release(const Buffer& buffer) {
  munmap(buffer.start - observer::GUARD, buffer.header + buffer.bytes + 1 + 2 * observer::GUARD);
}

void device::write(char* to, const char* from, size_t bytes) { memcpy(to, from, bytes); }
void device::read(char* to, const char* from, size_t bytes) { memcpy(to, from, bytes); }
void device::copy(char* to, const char* from, size_t bytes) { memmove(to, from, bytes); }

void* device::load(const std::string& module, const std::string& name) {
  void* library = dlopen(module.c_str(), RTLD_NOW);
  void* entry = library ? dlsym(library, name.c_str()) : nullptr;
  if (!entry) fail("%s", dlerror());
  return entry;
}

std::string device::run(std::vector<Launch>& launches) {
  std::string report;
  signal(SIGALRM, [](int) { fail("a kernel did not end within %u s", PATIENCE_SECONDS); });
  alarm(PATIENCE_SECONDS);
  for (Launch& launch : launches) report += run_grid(launch);
  alarm(0);
  return report;
}

std::string device::ask(const std::string& command, std::istream&, std::vector<Launch>&) {
  fail("the emulator has no command %s", command.c_str());
}
