// How a mode of the emulator watches a launch. One of addresses.cpp, races.cpp and traffic.cpp is linked in.
// Every function does nothing unless the mode defines it.
#pragma once
#include "device.h"

namespace observer {
constexpr int HOST = -1;

// Unmapped bytes on both sides of every buffer.
constexpr size_t GUARD = 64 << 20;

// Bytes next to a buffer that are mapped but belong to no one.
void forbid(char* start, size_t bytes);

void begin_launch(const Launch& launch);

// Returns what the mode has to report.
std::string end_launch();

// All that came before happens before the block.
void begin_block(int threads);

// A thread of the block is about to run; or HOST, before it calls what a sanitizer intercepts.
void resume(int thread);

// All that the first `threads` threads and the host have done happens before all that they do next.
// It leaves the host running.
void synchronise(int threads);

// Every lane of the running warp has reached a barrier or its end.
void end_warp();
}  // namespace observer
