// The AddressSanitizer mode. The compiler guards shared and private arrays; this guards the buffers.
#include <sanitizer/asan_interface.h>

#include "observer.h"

extern "C" const char* __asan_default_options() { return "detect_leaks=0:detect_stack_use_after_return=0"; }

void observer::forbid(char* start, size_t bytes) { __asan_poison_memory_region(start, bytes); }
