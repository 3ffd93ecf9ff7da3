// The part of CUDA C++ that the kernels use, for a host compiler. It includes no header, to compile quickly.
#pragma once
#include "emulator.h"

#define __global__ static
#define __device__
#define __forceinline__ inline __attribute__((always_inline))
#define __launch_bounds__(...)
#define __shared__ static

#define __syncthreads() emulator_barrier(__LINE__)
#define __shfl_sync(mask, value, lane) cuda::shuffle(mask, value, lane, __LINE__)
#define __shfl_xor_sync(mask, value, bits) cuda::shuffle(mask, value, cuda::lane() ^ (bits), __LINE__)
#define __shfl_down_sync(mask, value, by) \
  cuda::shuffle(mask, value, cuda::lane() + (by) < 32 ? cuda::lane() + (by) : cuda::lane(), __LINE__)

namespace cuda {

template <class To, class From>
__forceinline__ To bits_as(From value) {
  To result;
  __builtin_memcpy(&result, &value, sizeof result);
  return result;
}

inline int lane() { return ((threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x) % 32; }

template <class T>
__forceinline__ T shuffle(unsigned mask, T value, int source, int line) {
  static_assert(sizeof(T) == 4);
  return bits_as<T>(emulator_exchange(mask, bits_as<unsigned>(value), source % 32, line));
}

// A copy is one access, as on a GPU. The optimiser would otherwise split it, and the counts with it.
#define CUDA_VECTOR(Name, T, N, ...)                                                     \
  struct alignas(N * sizeof(T)) Name {                                                   \
    typedef T Whole __attribute__((vector_size(N * sizeof(T)), may_alias));              \
    T __VA_ARGS__;                                                                       \
    Name() = default;                                                                    \
    __forceinline__ explicit Name(Whole whole) { *(Whole*)this = whole; }                \
    __forceinline__ Name(const Name& from) { *(Whole*)this = *(const Whole*)&from; }     \
    __forceinline__ void operator=(const Name& from) { *(Whole*)this = *(const Whole*)&from; } \
  };
CUDA_VECTOR(float4, float, 4, x, y, z, w)
CUDA_VECTOR(float2, float, 2, x, y)
CUDA_VECTOR(uint2, unsigned, 2, x, y)
CUDA_VECTOR(uint4, unsigned, 4, x, y, z, w)
CUDA_VECTOR(int4, int, 4, x, y, z, w)

__forceinline__ float4 make_float4(float x, float y, float z, float w) { return float4(float4::Whole{x, y, z, w}); }
__forceinline__ uint2 make_uint2(unsigned x, unsigned y) { return uint2(uint2::Whole{x, y}); }

__forceinline__ float __uint_as_float(unsigned bits) { return bits_as<float>(bits); }
__forceinline__ float __int_as_float(int bits) { return bits_as<float>(bits); }
__forceinline__ int __float_as_int(float value) { return bits_as<int>(value); }
__forceinline__ unsigned __float_as_uint(float value) { return bits_as<unsigned>(value); }
__forceinline__ int __ffs(unsigned bits) { return __builtin_ffs(bits); }
__forceinline__ int __popc(unsigned bits) { return __builtin_popcount(bits); }

__forceinline__ int __dp4a(int a, int b, int sum) {
  for (int shift = 0; shift < 32; shift += 8) sum += (signed char)(a >> shift) * (signed char)(b >> shift);
  return sum;
}

__forceinline__ int __dp2a_lo(int a, int b, int sum) {
  return sum + short(a) * (signed char)b + short(a >> 16) * (signed char)(b >> 8);
}
__forceinline__ int __dp2a_hi(int a, int b, int sum) { return __dp2a_lo(a, b >> 16, sum); }

__forceinline__ unsigned __byte_perm(unsigned low, unsigned high, unsigned selector) {
  const unsigned long long bytes = (unsigned long long)high << 32 | low;
  unsigned result = 0;
  for (int i = 0; i < 4; i++) result |= unsigned(bytes >> 8 * (selector >> 4 * i & 7) & 0xff) << 8 * i;
  return result;
}

__forceinline__ int __float2int_rn(float x) { return x != x ? 0 : int(__builtin_rintf(x)); }

template <class T>
__forceinline__ T __ldg(const T* from) { return *from; }

struct __half {
  unsigned short bits;
};

inline float __half2float(__half half) {
  const unsigned size = half.bits & 0x7fffu;
  const float value = size >= 0x7c00u ? bits_as<float>(size << 13 | 0x7f800000u) : bits_as<float>(size << 13) * 0x1p112f;
  return half.bits & 0x8000u ? -value : value;
}

#define CUDA_ORDERED(T)                                   \
  __forceinline__ T min(T a, T b) { return a < b ? a : b; } \
  __forceinline__ T max(T a, T b) { return a > b ? a : b; } \
  __forceinline__ T abs(T a) { return a < 0 ? -a : a; }
CUDA_ORDERED(int)
CUDA_ORDERED(long long)

#define CUDA_MATH(name, parameters, arguments)                                  \
  __forceinline__ float name parameters { return __builtin_##name##f arguments; } \
  __forceinline__ float name##f parameters { return __builtin_##name##f arguments; }
CUDA_MATH(exp, (float x), (x))
CUDA_MATH(log, (float x), (x))
CUDA_MATH(sqrt, (float x), (x))
CUDA_MATH(sin, (float x), (x))
CUDA_MATH(cos, (float x), (x))
CUDA_MATH(tanh, (float x), (x))
CUDA_MATH(fabs, (float x), (x))
CUDA_MATH(floor, (float x), (x))
CUDA_MATH(ceil, (float x), (x))
CUDA_MATH(fmin, (float x, float y), (x, y))
CUDA_MATH(fmax, (float x, float y), (x, y))
CUDA_MATH(pow, (float x, float y), (x, y))
CUDA_MATH(fma, (float x, float y, float z), (x, y, z))

__forceinline__ float rsqrt(float x) { return 1.f / sqrt(x); }
__forceinline__ bool isnan(float x) { return x != x; }

// Calls a kernel with arguments laid out as for cudaLaunchKernel.
template <class... Parameters, class... Taken>
__forceinline__ void call(void (*kernel)(Parameters...), void** arguments, Taken... taken) {
  if constexpr (sizeof...(Taken) == sizeof...(Parameters)) {
    kernel(*static_cast<Parameters*>(taken)...);
  } else {
    call(kernel, arguments + 1, taken..., *arguments);
  }
}

}  // namespace cuda
