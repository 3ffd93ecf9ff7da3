// The counting mode. Kernels are compiled as for ThreadSanitizer, and this file takes the place of its library, so it
// sees every load and store. It counts global traffic, and stops at an element that two blocks share and one writes.
//
// A request is the n-th execution of one instruction by the lanes of a warp since their last barrier.
#include <sys/mman.h>

#include <algorithm>
#include <unordered_map>

#include "observer.h"

namespace {
constexpr size_t SECTOR = 32;

// The order is that of Traffic.java.
struct Counts {
  uint64_t thread_bytes, bytes, requests, sectors, distinct_bytes, distinct_sectors;
};

// Zeroed pages that cost nothing until they are touched.
template <class T>
class Shadow {
 public:
  explicit Shadow(size_t count) : bytes(count * sizeof(T)) {
    cells = static_cast<T*>(
        mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
    if (cells == MAP_FAILED) fail("no memory to count in");
  }
  Shadow(const Shadow&) = delete;
  ~Shadow() { munmap(cells, bytes); }
  T& operator[](size_t index) { return cells[index]; }

 private:
  size_t bytes;
  T* cells;
};

struct Element {
  uint32_t uses : 2;  // bit 0 for a read, bit 1 for a write
  uint32_t many_blocks : 1;
  uint32_t block : 29;
};

struct Watched {
  explicit Watched(const Buffer& of)
      : buffer(of), shift(__builtin_ctzl(of.element)), elements((of.bytes >> shift) + 1),
        sectors((of.header + of.bytes) / SECTOR + 1) {}

  Buffer buffer;
  int shift;
  Shadow<Element> elements;
  Shadow<uint8_t> sectors;
  Counts counts[2] = {};  // reads, writes
};

struct Request {
  Request() : lanes(0) {}  // the addresses stay unset

  int lanes;
  uintptr_t addresses[32];
};

// One instruction on one buffer.
struct Site {
  Watched* watched;
  size_t size;
  bool write;
  unsigned executions[32];
  std::vector<Request> requests;
};

std::vector<Watched*> watched;  // by argument; null where an earlier argument is the same buffer
std::unordered_map<uintptr_t, Site> sites;
std::vector<Site*> active;
// For each stretch of addresses, 1 + the argument that lies there, or 0. The guards keep all else out of its stretches.
uint8_t owners[(1ull << 48) / observer::GUARD];
int lane;

void mark(Watched& in, size_t offset, size_t size, bool write) {
  const uint32_t block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x, use = 1 << write;
  for (size_t index = offset >> in.shift; index <= (offset + size - 1) >> in.shift; index++) {
    Element& element = in.elements[index];
    if (element.uses == 0) element.block = block;
    if (element.block != block) element.many_blocks = 1;
    if ((element.uses & use) == 0) in.counts[write].distinct_bytes += in.buffer.element;
    element.uses |= use;
    if (element.many_blocks && element.uses >= 2) {
      fail("race between blocks: blocks %u and %u use element %zu of a buffer of %zu bytes, and one writes it",
           unsigned(element.block), block, index, in.buffer.bytes);
    }
  }
}

Site& site_of(uintptr_t key) {
  static std::pair<uintptr_t, Site*> recent[1021];
  auto& entry = recent[key % 1021];
  if (entry.first != key) entry = {key, &sites[key]};
  return *entry.second;
}

__attribute__((noinline)) void record(int argument, uintptr_t address, size_t size, bool write, const void* instruction) {
  Watched* in = watched[argument];
  const size_t offset = address - reinterpret_cast<uintptr_t>(in->buffer.data());
  if (offset >= in->buffer.bytes || size > in->buffer.bytes - offset) {
    fail("out of range: byte %td of a buffer of %zu", ptrdiff_t(offset), in->buffer.bytes);
  }
  mark(*in, offset, size, write);
  Site& site = site_of(reinterpret_cast<uintptr_t>(instruction) << 8 | argument);
  if (site.requests.empty()) {
    site.watched = in, site.size = size, site.write = write;
    active.push_back(&site);
  }
  if (site.executions[lane] == site.requests.size()) site.requests.emplace_back();
  Request& request = site.requests[site.executions[lane]++];
  request.addresses[request.lanes++] = address;
}

// Most accesses are to shared memory or a stack, and end here.
inline void access(const void* pointer, size_t size, bool write, const void* instruction) {
  const uintptr_t address = reinterpret_cast<uintptr_t>(pointer);
  if (const int owner = owners[address / observer::GUARD]) record(owner - 1, address, size, write, instruction);
}

void set_owner(const Buffer& buffer, int owner) {
  const uintptr_t start = reinterpret_cast<uintptr_t>(buffer.data());
  std::fill(owners + start / observer::GUARD, owners + (start + buffer.bytes) / observer::GUARD + 1, owner);
}

void count(const Site& site, Request& request) {
  Counts& counts = site.watched->counts[site.write];
  counts.requests++;
  counts.thread_bytes += request.lanes * site.size;
  uintptr_t *first = request.addresses, *last = first + request.lanes;
  if (!std::is_sorted(first, last)) std::sort(first, last);
  const uintptr_t first_sector = reinterpret_cast<uintptr_t>(site.watched->buffer.start) / SECTOR;
  uintptr_t covered = 0, next_sector = 0;
  for (int i = 0; i < request.lanes; i++) {
    const uintptr_t start = request.addresses[i], end = start + site.size;
    counts.bytes += end - std::max(start, covered);
    covered = end;
    for (next_sector = std::max(next_sector, start / SECTOR); next_sector * SECTOR < end; next_sector++) {
      counts.sectors++;
      uint8_t& uses = site.watched->sectors[next_sector - first_sector];
      if ((uses >> site.write & 1) == 0) counts.distinct_sectors++;
      uses |= 1 << site.write;
    }
  }
}
}  // namespace

void observer::begin_launch(const Launch& launch) {
  for (const Buffer& buffer : launch.buffers) {
    const bool repeated = owners[reinterpret_cast<uintptr_t>(buffer.data()) / GUARD] != 0;
    watched.push_back(repeated ? nullptr : new Watched(buffer));
    if (!repeated) set_owner(buffer, watched.size());
  }
}

void observer::resume(int thread) { lane = thread & 31; }

void observer::end_warp() {
  for (Site* site : active) {
    for (Request& request : site->requests) count(*site, request);
    site->requests.clear();
    std::fill_n(site->executions, 32, 0);
  }
  active.clear();
}

// For each buffer argument, the counts of its reads and then of its writes.
std::string observer::end_launch() {
  std::string report;
  for (Watched* in : watched) {
    for (int write = 0; write < 2; write++) {
      const Counts c = in ? in->counts[write] : Counts{};
      for (uint64_t value : {c.thread_bytes, c.bytes, c.requests, c.sectors, c.distinct_bytes, c.distinct_sectors}) {
        report += std::to_string(value) + ' ';
      }
    }
    if (in) set_owner(in->buffer, 0);
    delete in;
  }
  watched.clear();
  return report;
}

#define HOOK(name, size, write) \
  extern "C" void __tsan_##name(void* at) { access(at, size, write, __builtin_return_address(0)); }
#define HOOKS(size)                        \
  HOOK(read##size, size, false)            \
  HOOK(write##size, size, true)            \
  HOOK(unaligned_read##size, size, false)  \
  HOOK(unaligned_write##size, size, true)
HOOKS(1)
HOOKS(2)
HOOKS(4)
HOOKS(8)
HOOKS(16)

extern "C" {
void __tsan_read_range(void* at, size_t size) { access(at, size, false, __builtin_return_address(0)); }
void __tsan_write_range(void* at, size_t size) { access(at, size, true, __builtin_return_address(0)); }
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
}
