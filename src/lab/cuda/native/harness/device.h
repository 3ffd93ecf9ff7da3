// What the command loop needs of a device. emulator.cpp and gpu.cpp each provide it.
#pragma once
#include <cstddef>
#include <cstdint>
#include <istream>
#include <string>
#include <vector>

#include "emulator.h"

// `bytes` of data that follow a header, which no kernel may touch.
struct Buffer {
  char* start;
  size_t header, bytes, element;

  char* data() const { return start + header; }
};

struct Launch {
  void* kernel;
  Index grid, block;
  std::vector<uint64_t> values;  // one for each parameter: a pointer, or a scalar's bits
  std::vector<Buffer> buffers;   // of those parameters that are buffers, in order

  // As cudaLaunchKernel takes them, with a null at the end.
  std::vector<void*> arguments() {
    std::vector<void*> pointers;
    for (uint64_t& value : values) pointers.push_back(&value);
    pointers.push_back(nullptr);
    return pointers;
  }
};

// Ends the process with a message.
[[noreturn]] void fail(const char* format, ...) __attribute__((format(printf, 1, 2)));

namespace device {
// Zeroed, and aligned as cudaMalloc aligns.
char* allocate(size_t header, size_t bytes);
void release(const Buffer& buffer);
void write(char* to, const char* from, size_t bytes);
void read(char* to, const char* from, size_t bytes);
void copy(char* to, const char* from, size_t bytes);
void* load(const std::string& module, const std::string& name);

// Runs the launches in order and to their end. Returns what it has to report, on one line.
std::string run(std::vector<Launch>& launches);

// Answers a command that only this device knows, on one line. `last` is what it ran last.
std::string ask(const std::string& command, std::istream& arguments, std::vector<Launch>& last);
}  // namespace device
