// What a kernel that was compiled for the host calls in the emulator. `line` tells the calls of a kernel apart.
#pragma once

struct Index {
  unsigned x, y, z;
};

extern "C" {
extern Index threadIdx, blockIdx, blockDim, gridDim;

void emulator_barrier(int line);

// Waits for the lanes of `mask`, and returns the value that lane `source` gave. It orders no memory.
unsigned emulator_exchange(unsigned mask, unsigned value, int source, int line);

// Fills a shared variable with NaN bits when a block first reaches it: a GPU leaves anything there.
void emulator_shared(void* variable, unsigned long bytes);
}
