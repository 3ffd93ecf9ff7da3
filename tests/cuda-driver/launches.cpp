// Kernel launches.
#include <cstring>

#include "driver.h"

namespace {
constexpr unsigned WARP = 32, MOST_THREADS = 1024, MOST_REGISTERS = 65536;

CUresult run(Kernel& kernel, const std::string& shape, const std::vector<uint64_t>& arguments) {
  value("launches")++;
  if (due("fail_launch")) return poison(CUDA_ERROR_LAUNCH_FAILED);
  if (due("lose_device")) return poison(CUDA_ERROR_ECC_UNCORRECTABLE);
  if (!kernel.loaded) return poison(refuse(CUDA_ERROR_LAUNCH_FAILED, "the module of " + kernel.name + " was unloaded"));
  std::string words;
  for (uint64_t argument : arguments) {
    memory::Place at;
    if (!memory::is_address(argument)) {
      words += " v " + std::to_string(int64_t(argument));
    } else if (memory::locate(argument, 1, at) && at.offset == 0) {
      words += " b " + std::to_string(at.buffer);
    } else {
      return poison(refuse(CUDA_ERROR_ILLEGAL_ADDRESS, kernel.name + " is given memory that was freed"));
    }
  }
  if (value("idle_kernels")) return CUDA_SUCCESS;
  TRY(modules::prepare(kernel));
  return harness::ask("run " + std::to_string(kernel.number) + shape + ' ' + std::to_string(arguments.size()) + words);
}
}  // namespace

CUresult cuLaunchKernel(CUfunction function, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by,
                        unsigned bz, unsigned dynamic_shared, CUstream stream, void** parameters, void** extra) {
  DRIVER_CALL(CURRENT, {
    std::shared_ptr<Kernel> kernel = modules::find(function);
    if (!kernel) return refuse(CUDA_ERROR_INVALID_HANDLE, "no such function");
    const uint64_t threads = uint64_t(bx) * by * bz;
    if (threads == 0 || threads > MOST_THREADS || bz > 64 || gx - 1 >= 0x7fffffffu || gy - 1 >= 65535 || gz - 1 >= 65535) {
      return refuse(CUDA_ERROR_INVALID_VALUE, "the grid or the block of " + kernel->name + " is out of range");
    }
    if (dynamic_shared != 0 || extra) return refuse(CUDA_ERROR_NOT_SUPPORTED, "dynamic shared memory, or extras");
    // Registers go to a warp in units of 256.
    if ((threads + WARP - 1) / WARP * ((kernel->registers + 7) / 8 * 256) > MOST_REGISTERS) {
      return refuse(CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES, "a block of " + kernel->name + " needs too many registers");
    }
    if (due("refuse_launch")) return CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES;
    // The arguments are frozen here, for a graph too.
    std::vector<uint64_t> arguments(kernel->parameter_bytes.size());
    for (size_t i = 0; i < arguments.size(); i++) {
      if (!parameters || !parameters[i] || kernel->parameter_bytes[i] > sizeof(uint64_t)) {
        return refuse(CUDA_ERROR_INVALID_VALUE, "an argument of " + kernel->name + " is missing or too large");
      }
      memcpy(&arguments[i], parameters[i], kernel->parameter_bytes[i]);
    }
    if (value("first_blocks")) {
      const unsigned kept = std::max(1L, value("keep." + kernel->name));
      for (unsigned* size : {&gx, &gy, &gz}) *size = *size > kept ? 1 : *size;
    }
    std::string shape;
    for (unsigned size : {gx, gy, gz, bx, by, bz}) shape += ' ' + std::to_string(size);
    return streams::enqueue(stream, [=] { return run(*kernel, shape, arguments); });
  });
}
