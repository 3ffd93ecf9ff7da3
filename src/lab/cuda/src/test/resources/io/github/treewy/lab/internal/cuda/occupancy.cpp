// NVIDIA's own occupancy calculator. Takes `major threads registers shared` a line, and answers with resident warps.
#include <cuda_occupancy.h>

#include <cstdio>

int main() {
  cudaOccDeviceProp gpu;
  cudaOccFuncAttributes kernel;
  cudaOccDeviceState state;
  for (int threads; scanf("%d %d %d %zu", &gpu.computeMajor, &threads, &kernel.numRegs, &kernel.sharedSizeBytes) == 4;) {
    gpu.maxThreadsPerBlock = kernel.maxThreadsPerBlock = 1024;
    gpu.maxThreadsPerMultiprocessor = 2048;
    gpu.regsPerBlock = gpu.regsPerMultiprocessor = 65536;
    gpu.warpSize = 32;
    gpu.numSms = 1;
    gpu.sharedMemPerBlock = 48 << 10;
    gpu.sharedMemPerMultiprocessor = (gpu.computeMajor == 8 ? 164 : 228) << 10;
    gpu.reservedSharedMemPerBlock = 1024;
    gpu.sharedMemPerBlockOptin = gpu.sharedMemPerMultiprocessor - 1024;
    kernel.numBlockBarriers = 1;
    cudaOccResult result;
    if (cudaOccMaxActiveBlocksPerMultiprocessor(&result, &gpu, &kernel, &state, threads, 0) != CUDA_OCC_SUCCESS) return 1;
    printf("%d\n", result.activeBlocksPerMultiprocessor * ((threads + 31) / 32));
    fflush(stdout);
  }
}
