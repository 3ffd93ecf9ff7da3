// The calls of the CUDA runtime that gpu.cpp makes, on the emulator, so that it can be tested with no GPU.
// Its clock counts launches: 3 microseconds for one by itself, 1 for one in a graph.
#include <cuda_runtime_api.h>

#include <cstring>

#define device emulated
#include "emulator.cpp"
#undef device

namespace {
using Graph = std::vector<Launch>;
Graph* capturing;
float micros;

cudaError_t play(Graph launches, int micros_each) {
  emulated::run(launches);
  micros += micros_each * launches.size();
  return cudaSuccess;
}

template <class Handle, class T>
cudaError_t give(Handle* handle, T* object) {
  *handle = reinterpret_cast<Handle>(object);
  return cudaSuccess;
}

template <class T, class Handle>
T& behind(Handle handle) {
  return *reinterpret_cast<T*>(handle);
}
}  // namespace

const char* cudaGetErrorString(cudaError_t) { return "misuse"; }
cudaError_t cudaGetDeviceCount(int* count) { return *count = 1, cudaSuccess; }

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* gpu, int) {
  strcpy(gpu->name, "Fake");
  gpu->major = 9, gpu->minor = 0;
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** start, size_t bytes) {
  return give(start, memset(emulated::allocate(0, bytes), -1, bytes));
}

cudaError_t cudaFree(void*) { return cudaErrorNotSupported; }
cudaError_t cudaMemset(void* start, int value, size_t bytes) { return memset(start, value, bytes), cudaSuccess; }
cudaError_t cudaMemcpy(void* to, const void* from, size_t bytes, cudaMemcpyKind) { return memcpy(to, from, bytes), cudaSuccess; }

cudaError_t cudaLibraryLoadFromFile(cudaLibrary_t* library, const char* file, cudaJitOption*, void**, unsigned,
                                    cudaLibraryOption*, void**, unsigned) {
  return give(library, new std::string(file));
}

cudaError_t cudaLibraryGetKernel(cudaKernel_t* found, cudaLibrary_t library, const char* name) {
  return give(found, emulated::load(behind<std::string>(library), name));
}

cudaError_t cudaLaunchKernel(const void* entry, dim3 grid, dim3 block, void** given, size_t, cudaStream_t) {
  Launch launch{const_cast<void*>(entry), {grid.x, grid.y, grid.z}, {block.x, block.y, block.z}, {}, {}};
  while (*given) launch.values.push_back(behind<uint64_t>(*given++));
  if (!capturing) return play({launch}, 3);
  capturing->push_back(launch);
  return cudaSuccess;
}

cudaError_t cudaStreamCreate(cudaStream_t* stream) { return give(stream, new int); }
cudaError_t cudaStreamSynchronize(cudaStream_t) { return capturing ? cudaErrorStreamCaptureUnsupported : cudaSuccess; }

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode) {
  return stream ? give(&capturing, new Graph) : cudaErrorStreamCaptureUnsupported;
}

cudaError_t cudaStreamEndCapture(cudaStream_t, cudaGraph_t* graph) {
  give(graph, capturing);
  capturing = nullptr;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, unsigned long long) {
  return give(executable, new Graph(behind<Graph>(graph)));
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t) { return play(behind<Graph>(executable), 1); }
cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return delete &behind<Graph>(graph), cudaSuccess; }
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) { return delete &behind<Graph>(executable), cudaSuccess; }

cudaError_t cudaEventCreate(cudaEvent_t* event) { return give(event, new float); }
cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t) { return behind<float>(event) = micros, cudaSuccess; }
cudaError_t cudaEventSynchronize(cudaEvent_t) { return cudaSuccess; }
cudaError_t cudaEventDestroy(cudaEvent_t event) { return delete &behind<float>(event), cudaSuccess; }

cudaError_t cudaEventElapsedTime(float* millis, cudaEvent_t start, cudaEvent_t stop) {
  *millis = (behind<float>(stop) - behind<float>(start)) / 1000;
  return cudaSuccess;
}
