// Q8_0 weights times up to 16 rows of activations, which are rounded to 16 bits in runs of 32: Op.MatMul with INT16.
// A warp streams slabs of 8 rows by 256 columns, and lane 4 g + p takes rows 2 p and 2 p + 1 of run g. Every size is a
// template constant, every global load of codes has 128 bits, and dp2a takes the activations whole.
#include <cuda_fp16.h>

constexpr unsigned ALL_LANES = 0xffffffffu;
constexpr float LARGEST = 32512.f;

// Activations are [slab][row][octet of the run][run], and their scales [slab][row][run].
// Rounds the eight columns from 8 * octet on. Four neighbouring lanes share a run.
template <class S>
__device__ __forceinline__ void round_octet(const float4* in, int row, int octet, uint4* words, float* scales) {
  const float4 a = in[(row * S::COLUMNS + 8 * octet) / 4], b = in[(row * S::COLUMNS + 8 * octet) / 4 + 1];
  float peak = fmaxf(fmaxf(fmaxf(fabsf(a.x), fabsf(a.y)), fmaxf(fabsf(a.z), fabsf(a.w))),
                     fmaxf(fmaxf(fabsf(b.x), fabsf(b.y)), fmaxf(fabsf(b.z), fabsf(b.w))));
  peak = fmaxf(peak, __shfl_xor_sync(ALL_LANES, peak, 1));
  peak = fmaxf(fmaxf(peak, __shfl_xor_sync(ALL_LANES, peak, 2)), 1e-30f);
  const float up = LARGEST / peak;
  // Adding 1.5 * 2^23 leaves the nearest integer in a float's low bits.
  auto pair = [=](float low, float high) {
    return (__float_as_uint(fmaf(low, up, 0x1.8p23f)) & 0xffffu) | __float_as_uint(fmaf(high, up, 0x1.8p23f)) << 16;
  };
  uint4 word;
  word.x = pair(a.x, a.y), word.y = pair(a.z, a.w), word.z = pair(b.x, b.y), word.w = pair(b.z, b.w);
  const int part = octet / 32 * S::ROWS + row, run = octet / 4 % 8;
  words[(part * 4 + octet % 4) * 8 + run] = word;
  if (octet % 4 == 0) scales[part * 8 + run] = peak * (1 / LARGEST);
}

// A warp for each slab (x) of each row (y).
template <class S>
__device__ __forceinline__ void round_rows(const float4* in, uint4* words, float* scales) {
  round_octet<S>(in, blockIdx.y, blockIdx.x * 32 + threadIdx.x, words, scales);
}

__device__ __forceinline__ int dot_octet(const uint4& x, unsigned low, unsigned high, int sum) {
  sum = __dp2a_hi((int)x.y, (int)low, __dp2a_lo((int)x.x, (int)low, sum));
  return __dp2a_hi((int)x.w, (int)high, __dp2a_lo((int)x.z, (int)high, sum));
}

__device__ __forceinline__ float dot_run(const uint4* x, const uint4& a, const uint4& b) {
  return dot_octet(x[1], a.z, a.w, dot_octet(x[0], a.x, a.y, 0)) + dot_octet(x[3], b.z, b.w, dot_octet(x[2], b.x, b.y, 0));
}

struct alignas(4) Scales {
  __half of[2];
};

struct Slab {
  uint4 codes[4];
  Scales scales;
};

// Codes are [slab][tile][quarter][lane], and the scales of a lane's two rows [slab][tile][lane].
__device__ __forceinline__ void fetch(const uint4* codes, const Scales* scales, int slab, Slab& into) {
  const int lane = threadIdx.x % 32;
#pragma unroll
  for (int i = 0; i < 4; i++) into.codes[i] = codes[(slab * 4 + i) * 32 + lane];
  into.scales = scales[slab * 32 + lane];
}

// SPLIT warps share a tile. One row is rounded here, while the first slabs are on their way; more come from round_rows.
template <class S>
__device__ __forceinline__ void mat_mul(const uint4* codes, const Scales* scales, const float4* in,
                                        const uint4* words, const float* word_scales, float* out) {
  constexpr int SLABS = S::COLUMNS / 256, STEPS = (SLABS + S::SPLIT - 1) / S::SPLIT, TILES = S::WARPS / S::SPLIT;
  constexpr int BLOCKS = S::HEIGHT / 8 / TILES;
  // Activations that fit are held in shared memory.
  constexpr bool HELD = S::ROWS * SLABS <= 64;
  constexpr int OWN = HELD ? S::ROWS * SLABS : 1, THREADS = 32 * S::WARPS;
  struct Memory {
    uint4 own_words[OWN * 32];
    float own_scales[OWN * 8];
    float partial[S::ROWS][S::SPLIT][TILES * 8];
  };
  __shared__ Memory shared;
  auto& [own_words, own_scales, partial] = shared;
  const int lane = threadIdx.x % 32, warp = threadIdx.x / 32, run = lane / 4, start = warp % S::SPLIT;
  // Neighbouring blocks read neighbouring slabs, which share DRAM pages.
  const int tile = blockIdx.x + warp / S::SPLIT * BLOCKS;

  Slab slabs[STEPS];
  auto fetch_step = [&](int step) {
    const int slab = start + step * S::SPLIT;
    if (step < STEPS && slab < SLABS) fetch(codes, scales, slab * (S::HEIGHT / 8) + tile, slabs[step]);
  };
  if (HELD && S::ROWS > 1) {
#pragma unroll
    for (int i = 0; i < OWN * 32; i += THREADS) {
      if (i + threadIdx.x < OWN * 32) own_words[i + threadIdx.x] = words[i + threadIdx.x];
    }
    for (int i = threadIdx.x; i < OWN * 8; i += THREADS) own_scales[i] = word_scales[i];
  }
#pragma unroll
  for (int step = 0; step < S::AHEAD; step++) fetch_step(step);
  if (S::ROWS == 1) {
#pragma unroll
    for (int from = 0; from < SLABS; from += S::WARPS) {
      if (from + warp < SLABS) round_octet<S>(in, 0, 32 * from + threadIdx.x, own_words, own_scales);
    }
  }
  if (HELD) {
    __syncthreads();
    words = own_words, word_scales = own_scales;
  }

  float sums[S::ROWS][2] = {};
#pragma unroll
  for (int step = 0; step < STEPS; step++) {
    const int slab = start + step * S::SPLIT;
    fetch_step(step + S::AHEAD);
    if (slab < SLABS) {
      const Slab& mine = slabs[step];
#pragma unroll
      for (int row = 0; row < S::ROWS; row++) {
        uint4 x[4];
#pragma unroll
        for (int i = 0; i < 4; i++) x[i] = words[((slab * S::ROWS + row) * 4 + i) * 8 + run];
        const float scale = word_scales[(slab * S::ROWS + row) * 8 + run];
        sums[row][0] += scale * __half2float(mine.scales.of[0]) * dot_run(x, mine.codes[0], mine.codes[1]);
        sums[row][1] += scale * __half2float(mine.scales.of[1]) * dot_run(x, mine.codes[2], mine.codes[3]);
      }
    }
  }

#pragma unroll
  for (int row = 0; row < S::ROWS; row++) {
    // The first exchange also leaves each half of the warp with one row of the pair.
    const bool second = lane >= 16;
    float sum = (second ? sums[row][1] : sums[row][0]) + __shfl_xor_sync(ALL_LANES, second ? sums[row][0] : sums[row][1], 16);
    sum += __shfl_xor_sync(ALL_LANES, sum, 8);
    sum += __shfl_xor_sync(ALL_LANES, sum, 4);
    if (lane % 16 < 4) partial[row][start][warp / S::SPLIT * 8 + lane % 4 * 2 + second] = sum;
  }
  __syncthreads();
  for (int i = threadIdx.x; i < S::ROWS * TILES * 8; i += THREADS) {
    const int row = i / (TILES * 8), column = i % (TILES * 8);
    float sum = 0;
#pragma unroll
    for (int part = 0; part < S::SPLIT; part++) sum += partial[row][part][column];
    out[row * S::HEIGHT + (blockIdx.x + column / 8 * BLOCKS) * 8 + column % 8] = sum;
  }
}
