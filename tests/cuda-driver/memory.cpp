// Device memory, pinned host memory, and copies.
#include <cstdlib>

#include "driver.h"

namespace {
// No address is given out twice, so a stale one is always found out.
constexpr CUdeviceptr FIRST_ADDRESS = 0x7a0000000000000;
constexpr size_t GRANULE = 512, PIECE = 1 << 20;

struct Allocation {
  long buffer;
  size_t bytes;
};

std::map<CUdeviceptr, Allocation> allocations;
std::map<const char*, size_t> pinned;
CUdeviceptr next_address = FIRST_ADDRESS;
long buffers;

long granules(size_t bytes) { return (bytes + GRANULE - 1) / GRANULE * GRANULE; }

long free_bytes() { return value("memory") - value("taken_bytes") - value("allocated_bytes"); }

CUresult move(CUdeviceptr address, const void* in, void* out, size_t bytes) {
  memory::Place at;
  if (!memory::locate(address, bytes, at)) return poison(refuse(CUDA_ERROR_ILLEGAL_ADDRESS, "a copy's memory was freed"));
  value(in ? "bytes_in" : "bytes_out") += bytes;
  for (size_t done = 0; done < bytes; done += PIECE) {
    const size_t count = std::min(PIECE, bytes - done);
    TRY(harness::ask((in ? "write " : "read ") + std::to_string(at.buffer) + ' ' + std::to_string(at.offset + done) +
                         ' ' + std::to_string(count),
                     in ? (const char*)in + done : nullptr, out ? (char*)out + done : nullptr, count));
  }
  return CUDA_SUCCESS;
}

CUresult copy(CUdeviceptr address, const void* in, void* out, size_t bytes, CUstream stream) {
  const void* host = in ? in : out;
  memory::Place at;
  if (!host || !memory::locate(address, bytes, at)) return refuse(CUDA_ERROR_INVALID_VALUE, "a copy is out of bounds");
  if (due("refuse_copy")) return CUDA_ERROR_INVALID_VALUE;
  if (memory::is_pinned(host, bytes)) {
    return streams::enqueue(stream, [=] {
      return memory::is_pinned(host, bytes) ? move(address, in, out, bytes)
                                            : poison(refuse(CUDA_ERROR_ILLEGAL_ADDRESS, "a copy's pages were unpinned"));
    });
  }
  if (streams::is_capturing(stream)) {
    streams::break_captures();
    return refuse(CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED, "a captured copy needs pinned memory");
  }
  TRY(streams::drain(stream));
  return move(address, in, out, bytes);
}

CUresult pin(const void* host, size_t bytes) {
  const char* start = static_cast<const char*>(host);
  if (!host || bytes == 0) return refuse(CUDA_ERROR_INVALID_VALUE, "nothing to pin");
  auto after = pinned.lower_bound(start + bytes);
  if (after != pinned.begin() && std::prev(after)->first + std::prev(after)->second > start) {
    return CUDA_ERROR_HOST_MEMORY_ALREADY_REGISTERED;
  }
  // Pinned pages are resident.
  for (size_t at = 0; at < bytes; at += 4096) __atomic_fetch_add(const_cast<char*>(start) + at, 0, __ATOMIC_RELAXED);
  pinned[start] = bytes;
  value("pinned_bytes") += bytes;
  return CUDA_SUCCESS;
}

CUresult unpin(const void* host) {
  auto found = pinned.find(static_cast<const char*>(host));
  if (found == pinned.end()) return refuse(CUDA_ERROR_HOST_MEMORY_NOT_REGISTERED, "not pinned");
  value("pinned_bytes") -= found->second;
  pinned.erase(found);
  return CUDA_SUCCESS;
}
}  // namespace

bool memory::is_address(uint64_t value) { return value >= FIRST_ADDRESS && value < next_address; }

bool memory::locate(CUdeviceptr address, size_t bytes, Place& place) {
  auto after = allocations.upper_bound(address);
  if (after == allocations.begin()) return false;
  auto& [start, allocation] = *std::prev(after);
  place = {allocation.buffer, address - start};
  return place.offset <= allocation.bytes && bytes <= allocation.bytes - place.offset;
}

bool memory::is_pinned(const void* host, size_t bytes) {
  const char* start = static_cast<const char*>(host);
  auto after = pinned.upper_bound(start);
  return after != pinned.begin() && std::prev(after)->first + std::prev(after)->second >= start + bytes;
}

CUresult cuMemGetInfo(size_t* free, size_t* total) {
  DRIVER_CALL(CURRENT, { return *free = std::max(0L, free_bytes()), *total = value("memory"), CUDA_SUCCESS; });
}

CUresult cuMemAlloc(CUdeviceptr* address, size_t bytes) {
  DRIVER_CALL(NO_CAPTURE, {
    if (bytes == 0) return refuse(CUDA_ERROR_INVALID_VALUE, "an empty allocation");
    if (due("refuse_allocation") || granules(bytes) > free_bytes()) return CUDA_ERROR_OUT_OF_MEMORY;
    TRY(harness::ask("allocate 0 " + std::to_string(bytes) + " 1"));
    TRY(harness::ask("poison " + std::to_string(buffers)));
    allocations[*address = next_address] = {buffers++, bytes};
    next_address += granules(bytes) + GRANULE;
    value("allocations")++, value("allocations_made")++, value("allocated_bytes") += granules(bytes);
    return CUDA_SUCCESS;
  });
}

CUresult cuMemFree(CUdeviceptr address) {
  DRIVER_CALL(NO_CAPTURE, {
    auto found = allocations.find(address);
    if (found == allocations.end()) return refuse(CUDA_ERROR_INVALID_VALUE, "not the start of a live allocation");
    TRY(streams::drain_all());
    TRY(harness::ask("free " + std::to_string(found->second.buffer)));
    value("allocations")--, value("allocated_bytes") -= granules(found->second.bytes);
    allocations.erase(found);
    return CUDA_SUCCESS;
  });
}

CUresult cuMemHostRegister(void* host, size_t bytes, unsigned) { DRIVER_CALL(NO_CAPTURE, { return pin(host, bytes); }); }

CUresult cuMemHostUnregister(void* host) {
  const CUresult result = call(__func__, Needs::NO_CAPTURE, [&] { return unpin(host); });
  // The pages are about to be freed, and a spoilt context that a test mends must not hold on to them.
  call(__func__, Needs::NOTHING, [&] { return pinned.count(static_cast<const char*>(host)) ? unpin(host) : result; });
  return result;
}

CUresult cuMemAllocHost(void** host, size_t bytes) {
  DRIVER_CALL(NO_CAPTURE, { return pin(*host = malloc(bytes), bytes); });
}

CUresult cuMemFreeHost(void* host) {
  DRIVER_CALL(NO_CAPTURE, {
    TRY(unpin(host));
    free(host);
    return CUDA_SUCCESS;
  });
}

CUresult cuMemcpyHtoDAsync(CUdeviceptr to, const void* from, size_t bytes, CUstream stream) {
  DRIVER_CALL(CURRENT, { return copy(to, from, nullptr, bytes, stream); });
}

CUresult cuMemcpyDtoHAsync(void* to, CUdeviceptr from, size_t bytes, CUstream stream) {
  DRIVER_CALL(CURRENT, { return copy(from, nullptr, to, bytes, stream); });
}

CUresult cuMemsetD8(CUdeviceptr to, unsigned char byte, size_t bytes) {
  DRIVER_CALL(NO_CAPTURE, {
    memory::Place at;
    if (!memory::locate(to, bytes, at)) return refuse(CUDA_ERROR_INVALID_VALUE, "out of bounds");
    return move(to, std::string(bytes, byte).data(), nullptr, bytes);
  });
}

CUresult cuMemcpyDtoD(CUdeviceptr, CUdeviceptr, size_t) {
  DRIVER_CALL(NO_CAPTURE, { return refuse(CUDA_ERROR_NOT_SUPPORTED, "the product is not meant to call this"); });
}
