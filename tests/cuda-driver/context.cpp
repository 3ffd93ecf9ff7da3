// The device, its context and its errors; and the settings and counters that tests reach.
#include <cstdio>
#include <cstring>
#include <fstream>
#include <sstream>

#include "driver.h"

namespace {
std::recursive_mutex& mutex = *new std::recursive_mutex;
const CUcontext THE_CONTEXT = reinterpret_cast<CUcontext>(0xc0de0);
thread_local CUcontext current;
bool initialised, created;
CUdevice owner;
CUresult sticky = CUDA_SUCCESS;
const char* running = "";

std::map<std::string, long>& values() {
  static auto* all = [] {
    auto* read = new std::map<std::string, long>{{"memory", 8L << 30}, {"devices", 1}};
    std::istringstream settings(getenv("TEST_DRIVER") ? getenv("TEST_DRIVER") : "");
    for (std::string name, number; std::getline(settings, name, '=') && std::getline(settings, number, ',');) {
      (*read)[name] = std::stol(number);
    }
    return read;
  }();
  return *all;
}

CUresult meets(Needs needs) {
  if (needs == Needs::NOTHING) return CUDA_SUCCESS;
  if (!created) return CUDA_ERROR_CONTEXT_IS_DESTROYED;
  if (sticky) return sticky;
  if (needs >= Needs::CURRENT && !current) return refuse(CUDA_ERROR_INVALID_CONTEXT, "this thread has no context");
  if (needs == Needs::NO_CAPTURE && streams::break_captures()) {
    return refuse(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, "not allowed during a capture");
  }
  return CUDA_SUCCESS;
}

CUresult check(CUdevice device) {
  if (!initialised) return refuse(CUDA_ERROR_NOT_INITIALIZED, "cuInit comes first");
  return device >= 0 && device < value("devices") ? CUDA_SUCCESS : refuse(CUDA_ERROR_INVALID_DEVICE, "no such device");
}

#define NAMED(error) {error, #error}
const std::map<CUresult, const char*> NAMES = {
    NAMED(CUDA_SUCCESS), NAMED(CUDA_ERROR_INVALID_VALUE), NAMED(CUDA_ERROR_OUT_OF_MEMORY),
    NAMED(CUDA_ERROR_NOT_INITIALIZED), NAMED(CUDA_ERROR_NO_DEVICE), NAMED(CUDA_ERROR_INVALID_DEVICE),
    NAMED(CUDA_ERROR_INVALID_IMAGE), NAMED(CUDA_ERROR_INVALID_CONTEXT), NAMED(CUDA_ERROR_ECC_UNCORRECTABLE),
    NAMED(CUDA_ERROR_INVALID_HANDLE), NAMED(CUDA_ERROR_NOT_FOUND), NAMED(CUDA_ERROR_NOT_READY),
    NAMED(CUDA_ERROR_ILLEGAL_ADDRESS), NAMED(CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES), NAMED(CUDA_ERROR_LAUNCH_FAILED),
    NAMED(CUDA_ERROR_CONTEXT_IS_DESTROYED), NAMED(CUDA_ERROR_HOST_MEMORY_ALREADY_REGISTERED),
    NAMED(CUDA_ERROR_HOST_MEMORY_NOT_REGISTERED), NAMED(CUDA_ERROR_NOT_SUPPORTED), NAMED(CUDA_ERROR_ILLEGAL_STATE),
    NAMED(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED), NAMED(CUDA_ERROR_STREAM_CAPTURE_INVALIDATED),
    NAMED(CUDA_ERROR_CAPTURED_EVENT)};

// Those of compute capability 8.6.
const std::map<CUdevice_attribute, int> ATTRIBUTES = {
    {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, 8}, {CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, 6},
    {CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, 46}, {CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_BLOCK, 1024},
    {CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_X, 1024}, {CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Y, 1024},
    {CU_DEVICE_ATTRIBUTE_MAX_BLOCK_DIM_Z, 64}, {CU_DEVICE_ATTRIBUTE_CLOCK_RATE, 1500000},
    {CU_DEVICE_ATTRIBUTE_TOTAL_CONSTANT_MEMORY, 65536}, {CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK, 49152},
    {CU_DEVICE_ATTRIBUTE_ASYNC_ENGINE_COUNT, 2}, {CU_DEVICE_ATTRIBUTE_CONCURRENT_KERNELS, 1}};
}  // namespace

long& value(const std::string& name) { return values()[name]; }

bool due(const char* fault) { return value(fault) > 0 && --value(fault) == 0; }

CUresult refuse(CUresult error, const std::string& rule) {
  value("broken_rules")++;
  fprintf(stderr, "test driver: %s: %s\n", running, rule.c_str());
  return error;
}

CUresult poison(CUresult error) { return sticky = sticky ? sticky : error; }

CUresult call(const char* name, Needs needs, const std::function<CUresult()>& body) {
  const auto start = std::chrono::steady_clock::now();
  std::lock_guard lock(mutex);
  running = name;
  TRY(meets(needs));
  const CUresult result = body();
  value("nanoseconds") += (std::chrono::steady_clock::now() - start).count();
  return result;
}

extern "C" long test_driver_get(const char* name) {
  std::lock_guard lock(mutex);
  return value(name);
}

extern "C" void test_driver_set(const char* name, long number) {
  std::lock_guard lock(mutex);
  value(name) = number;
}

// Lets one process go on after a fault that would need a new context.
extern "C" void test_driver_mend() {
  std::lock_guard lock(mutex);
  sticky = CUDA_SUCCESS;
  streams::forget_work();
}

__attribute__((destructor)) static void report() {
  if (const char* file = initialised ? getenv("TEST_DRIVER_REPORT") : nullptr) {
    std::ofstream out(file);
    for (auto& [name, number] : values()) out << name << '=' << number << '\n';
  }
}

CUresult cuInit(unsigned flags) {
  DRIVER_CALL(NOTHING, {
    if (flags != 0) return refuse(CUDA_ERROR_INVALID_VALUE, "the flags must be 0");
    initialised = value("devices") > 0;
    return initialised ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
  });
}

CUresult cuDriverGetVersion(int* version) {
  *version = CUDA_VERSION;
  return CUDA_SUCCESS;
}

// NVRTC asks for the driver's private tables, in which it would keep its cache.
CUresult cuGetExportTable(const void** table, const CUuuid*) {
  *table = nullptr;
  return CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuGetErrorName(CUresult error, const char** name) {
  *name = NAMES.count(error) ? NAMES.at(error) : nullptr;
  return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuGetErrorString(CUresult error, const char** text) { return cuGetErrorName(error, text); }

CUresult cuDeviceGetCount(int* count) { DRIVER_CALL(NOTHING, { return *count = value("devices"), check(0); }); }

CUresult cuDeviceGet(CUdevice* device, int ordinal) { DRIVER_CALL(NOTHING, { return check(*device = ordinal); }); }

CUresult cuDeviceGetName(char* name, int length, CUdevice device) {
  DRIVER_CALL(NOTHING, { return snprintf(name, length, "Test driver (no GPU)"), check(device); });
}

CUresult cuDeviceTotalMem(size_t* bytes, CUdevice device) {
  DRIVER_CALL(NOTHING, { return *bytes = value("memory"), check(device); });
}

CUresult cuDeviceGetAttribute(int* result, CUdevice_attribute attribute, CUdevice device) {
  DRIVER_CALL(NOTHING, {
    if (!ATTRIBUTES.count(attribute)) return refuse(CUDA_ERROR_NOT_SUPPORTED, "attribute " + std::to_string(attribute));
    *result = ATTRIBUTES.at(attribute);
    return check(device);
  });
}

#if CUDA_VERSION >= 13000
CUresult cuCtxCreate(CUcontext* context, CUctxCreateParams*, unsigned, CUdevice device) {
#else
CUresult cuCtxCreate(CUcontext* context, unsigned, CUdevice device) {
#endif
  DRIVER_CALL(NOTHING, {
    TRY(check(device));
    if (created) return refuse(CUDA_ERROR_NOT_SUPPORTED, "there is one context");
    created = true, owner = device;
    *context = current = THE_CONTEXT;
    return CUDA_SUCCESS;
  });
}

CUresult cuCtxDestroy(CUcontext) {
  DRIVER_CALL(NOTHING, { return created = false, CUDA_SUCCESS; });
}

CUresult cuCtxSetCurrent(CUcontext context) {
  DRIVER_CALL(NOTHING, {
    if (context && context != THE_CONTEXT) return refuse(CUDA_ERROR_INVALID_CONTEXT, "no such context");
    current = context;
    return CUDA_SUCCESS;
  });
}

CUresult cuCtxGetCurrent(CUcontext* context) {
  *context = current;
  return CUDA_SUCCESS;
}

CUresult cuCtxGetDevice(CUdevice* device) { DRIVER_CALL(CURRENT, { return *device = owner, CUDA_SUCCESS; }); }

CUresult cuCtxSynchronize() { DRIVER_CALL(NO_CAPTURE, { return value("waits")++, streams::drain_all(); }); }
