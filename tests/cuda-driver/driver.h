// A stand-in for NVIDIA's driver library, for tests. It keeps the driver's rules, and runs kernels in the host harness.
#pragma once
#include <cuda.h>

#include <chrono>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

// A setting or a counter, by the name that README.md gives it.
long& value(const std::string& name);

// Counts a setting down, and says whether it has just reached zero.
bool due(const char* fault);

// Counts and logs a broken rule, and returns the error.
CUresult refuse(CUresult error, const std::string& rule);

// Spoils the context: every later call returns this error.
CUresult poison(CUresult error);

// What a call needs: a context that is not spoilt; one that is current on this thread; and no capture in progress.
enum class Needs { NOTHING, CONTEXT, CURRENT, NO_CAPTURE };

// Runs the body of a driver function, alone.
CUresult call(const char* name, Needs needs, const std::function<CUresult()>& body);
#define DRIVER_CALL(needs, ...) return call(__func__, Needs::needs, [&]() -> CUresult __VA_ARGS__)
#define TRY(expression) \
  if (CUresult error = (expression)) return error

// The live objects of one kind, counted under a name. A handle is never given out twice.
template <class Handle, class T>
class Handles {
 public:
  explicit Handles(const char* name) : name(name) {}

  Handle add(T object) {
    Handle handle = reinterpret_cast<Handle>(last += 16);
    live.emplace(handle, std::move(object));
    value(name)++;
    return handle;
  }

  T* find(Handle handle) {
    auto found = live.find(handle);
    return found == live.end() ? nullptr : &found->second;
  }

  CUresult remove(Handle handle) {
    if (live.erase(handle) == 0) return unknown();
    value(name)--;
    return CUDA_SUCCESS;
  }

  CUresult unknown() const { return refuse(CUDA_ERROR_INVALID_HANDLE, std::string("not one of the live ") + name); }

  std::map<Handle, T> live;

 private:
  const char* name;
  uintptr_t last = 0x100000;
};

// The harness's process, which holds the device's memory. See commands.cpp there.
namespace harness {
// Sends a command and its bytes, and reads the answer's. A process that has died spoils the context.
CUresult ask(const std::string& command, const void* in = nullptr, void* out = nullptr, size_t bytes = 0);
}  // namespace harness

namespace memory {
struct Place {
  long buffer;
  size_t offset;
};

// Whether a value could only be a device address, live or not.
bool is_address(uint64_t value);

// False unless the range lies within one live allocation.
bool locate(CUdeviceptr address, size_t bytes, Place& place);

bool is_pinned(const void* host, size_t bytes);
}  // namespace memory

struct Kernel {
  std::string name, source;
  std::vector<size_t> parameter_bytes;
  int registers = 0;
  long number = -1;  // in the harness, once it has run
  bool loaded = true;
};

namespace modules {
std::shared_ptr<Kernel> find(CUfunction function);

// Gives the kernel its number.
CUresult prepare(Kernel& kernel);
}  // namespace modules

// What a stream or a graph holds. It runs only when the host waits for it.
using Work = std::function<CUresult()>;

namespace streams {
CUresult enqueue(CUstream stream, Work work);
bool is_capturing(CUstream stream);
CUresult drain(CUstream stream);
CUresult drain_all();
void forget_work();

// Invalidates every capture in progress, and says whether there was one.
bool break_captures();
}  // namespace streams
