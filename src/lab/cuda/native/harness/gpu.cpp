// The first NVIDIA GPU as a device. A module is a PTX file. Beside the common commands it answers:
//
//   describe                        the GPU's name, or `none` and the reason
//   time GRAPH WARM_UP SAMPLES RUNS the microseconds of one run of the last launches, for each sample of RUNS runs;
//                                   launched one by one if GRAPH is 0, else replayed as a CUDA graph
#include <cuda_runtime_api.h>

#include "device.h"

#define CHECK(call) check(call, #call)

namespace {
void check(cudaError_t status, const char* call) {
  if (status != cudaSuccess) fail("%s: %s", call, cudaGetErrorString(status));
}

// A blocking stream: it waits for the copies and fills of the default stream.
cudaStream_t stream() {
  static cudaStream_t created = nullptr;
  if (!created) CHECK(cudaStreamCreate(&created));
  return created;
}

// Launches whose argument lists are built before the clock starts.
class Queue {
 public:
  explicit Queue(std::vector<Launch>& all) : launches(all) {
    for (Launch& launch : launches) arguments.push_back(launch.arguments());
  }

  void submit() {
    for (size_t i = 0; i < launches.size(); i++) {
      const Index grid = launches[i].grid, block = launches[i].block;
      CHECK(cudaLaunchKernel(launches[i].kernel, dim3(grid.x, grid.y, grid.z), dim3(block.x, block.y, block.z),
                             arguments[i].data(), 0, stream()));
    }
  }

  cudaGraphExec_t capture() {
    cudaGraph_t graph;
    cudaGraphExec_t executable;
    CHECK(cudaStreamBeginCapture(stream(), cudaStreamCaptureModeThreadLocal));
    submit();
    CHECK(cudaStreamEndCapture(stream(), &graph));
    CHECK(cudaGraphInstantiateWithFlags(&executable, graph, 0));
    CHECK(cudaGraphDestroy(graph));
    return executable;
  }

 private:
  std::vector<Launch>& launches;
  std::vector<std::vector<void*>> arguments;
};

std::string describe() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess) return std::string("none ") + cudaGetErrorString(status);
  if (count == 0) return "none the driver lists no device";
  cudaDeviceProp gpu;
  CHECK(cudaGetDeviceProperties(&gpu, 0));
  const std::string name = std::string(gpu.name) + " (sm_" + std::to_string(10 * gpu.major + gpu.minor) + ")";
  return gpu.major < 8 ? "none " + name + " is older than sm_80" : name;
}

std::string time_launches(std::istream& words, std::vector<Launch>& launches) {
  int as_graph, warm_up, samples, runs;
  if (!(words >> as_graph >> warm_up >> samples >> runs) || runs < 1) fail("time needs four counts");
  Queue queue(launches);
  const cudaGraphExec_t graph = as_graph ? queue.capture() : nullptr;
  const auto repeat = [&](int times) {
    for (int i = 0; i < times; i++) graph ? CHECK(cudaGraphLaunch(graph, stream())) : queue.submit();
  };
  cudaEvent_t start, stop;
  CHECK(cudaEventCreate(&start));
  CHECK(cudaEventCreate(&stop));
  repeat(warm_up);
  CHECK(cudaStreamSynchronize(stream()));
  std::string report;
  for (int sample = 0; sample < samples; sample++) {
    float millis;
    CHECK(cudaEventRecord(start, stream()));
    repeat(runs);
    CHECK(cudaEventRecord(stop, stream()));
    CHECK(cudaEventSynchronize(stop));
    CHECK(cudaEventElapsedTime(&millis, start, stop));
    report += std::to_string(1000.0 * millis / runs) + ' ';
  }
  CHECK(cudaEventDestroy(start));
  CHECK(cudaEventDestroy(stop));
  if (graph) CHECK(cudaGraphExecDestroy(graph));
  return report;
}
}  // namespace

char* device::allocate(size_t header, size_t bytes) {
  void* start;
  CHECK(cudaMalloc(&start, header + bytes));
  CHECK(cudaMemset(start, 0, header + bytes));
  return static_cast<char*>(start);
}

void device::release(const Buffer& buffer) { CHECK(cudaFree(buffer.start)); }

void device::write(char* to, const char* from, size_t bytes) { CHECK(cudaMemcpy(to, from, bytes, cudaMemcpyHostToDevice)); }

void device::read(char* to, const char* from, size_t bytes) { CHECK(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost)); }

void device::copy(char* to, const char* from, size_t bytes) {
  CHECK(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToDevice));
}

void* device::load(const std::string& module, const std::string& name) {
  cudaLibrary_t library;
  cudaKernel_t kernel;
  CHECK(cudaLibraryLoadFromFile(&library, module.c_str(), nullptr, nullptr, 0, nullptr, nullptr, 0));
  CHECK(cudaLibraryGetKernel(&kernel, library, name.c_str()));
  return kernel;
}

std::string device::run(std::vector<Launch>& launches) {
  Queue(launches).submit();
  CHECK(cudaStreamSynchronize(stream()));
  return "";
}

std::string device::ask(const std::string& command, std::istream& arguments, std::vector<Launch>& last) {
  if (command == "describe") return describe();
  if (command == "time") return time_launches(arguments, last);
  fail("the GPU has no command %s", command.c_str());
}
