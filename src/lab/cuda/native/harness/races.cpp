// The ThreadSanitizer mode: races between the threads of a block, in shared and in global memory. Only barriers order
// them. Blocks follow one another, since they use the same shared variables; traffic.cpp finds the races between blocks.
//
// A barrier costs the sanitizer the square of its threads, so thread i is given to it as fiber i mod 37, or mod 41 in
// every other block. Lanes of a warp never share a fiber, and no two threads do in two blocks running.
#include <sanitizer/tsan_interface.h>

#include <algorithm>

#include "observer.h"

extern "C" const char* __tsan_default_options() { return "halt_on_error=1:atexit_sleep_ms=0:history_size=2"; }

namespace {
constexpr int FEWER = 37, MORE = 41;

void* fibers[1 + MORE];  // the host's first
int modulus = FEWER;
char barrier;
}  // namespace

void observer::begin_launch(const Launch&) {
  if (fibers[0]) return;
  fibers[0] = __tsan_get_current_fiber();
  for (int i = 1; i <= MORE; i++) fibers[i] = __tsan_create_fiber(0);
}

void observer::begin_block(int threads) {
  modulus = FEWER + MORE - modulus;
  synchronise(threads);
}

void observer::resume(int thread) {
  __tsan_switch_to_fiber(fibers[thread == HOST ? 0 : 1 + thread % modulus], __tsan_switch_to_fiber_no_sync);
}

void observer::synchronise(int threads) {
  for (auto operation : {__tsan_release, __tsan_acquire}) {
    for (int thread = std::min(threads, modulus) - 1; thread >= HOST; thread--) {
      resume(thread);
      operation(&barrier);
    }
  }
}
