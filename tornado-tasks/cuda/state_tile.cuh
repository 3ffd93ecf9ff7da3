// What both hand kernels share: a slice of one head's state in registers, and the loads around it.
//
// A block takes one value head of one sequence and WARPS x 8 columns. A thread holds one column quad of row group r,
// which is the rows 64j + 4r + (0..3): it moves the state as float4, in whole 32-byte sectors, and reads keys from shared
// memory as float4 with no bank conflict.
//
// The template argument S holds the shape and the offsets of the batch metadata; HandKernel.java writes it.

constexpr unsigned ALL_LANES = 0xffffffffu;
constexpr int ROW_GROUPS = 16;

__device__ __forceinline__ float4 zero4() { return make_float4(0.f, 0.f, 0.f, 0.f); }

__device__ __forceinline__ float4 scaled(float a, const float4& x) {
  return make_float4(a * x.x, a * x.y, a * x.z, a * x.w);
}

// a x + y
__device__ __forceinline__ float4 axpy(float a, const float4& x, const float4& y) {
  return make_float4(fmaf(a, x.x, y.x), fmaf(a, x.y, y.y), fmaf(a, x.z, y.z), fmaf(a, x.w, y.w));
}

__device__ __forceinline__ float dot(const float4& a, const float4& b, float sum) {
  return fmaf(a.w, b.w, fmaf(a.z, b.z, fmaf(a.y, b.y, fmaf(a.x, b.x, sum))));
}

// bf16 is the upper half of a float, rounded to nearest even.
__device__ __forceinline__ float widen(float x) { return x; }
__device__ __forceinline__ float widen(unsigned short x) { return __uint_as_float(unsigned(x) << 16); }

__device__ __forceinline__ unsigned bf16_bits(float x) {
  const unsigned bits = __float_as_uint(x);
  return x != x ? 0x7fc0u : (bits + 0x7fffu + (bits >> 16 & 1u)) >> 16;
}

__device__ __forceinline__ void put(float* to, float x) { *to = x; }
__device__ __forceinline__ void put(unsigned short* to, float x) { *to = bf16_bits(x); }

__device__ __forceinline__ float4 load_vector(const float* from) { return *reinterpret_cast<const float4*>(from); }

__device__ __forceinline__ float4 load_vector(const unsigned short* from) {
  const uint2 bits = *reinterpret_cast<const uint2*>(from);
  return make_float4(__uint_as_float(bits.x << 16), __uint_as_float(bits.x & 0xffff0000u),
                     __uint_as_float(bits.y << 16), __uint_as_float(bits.y & 0xffff0000u));
}

__device__ __forceinline__ void store_vector(float* to, const float4& x) { *reinterpret_cast<float4*>(to) = x; }

__device__ __forceinline__ void store_vector(unsigned short* to, const float4& x) {
  *reinterpret_cast<uint2*>(to) =
      make_uint2(bf16_bits(x.x) | bf16_bits(x.y) << 16, bf16_bits(x.z) | bf16_bits(x.w) << 16);
}

// Four elements of which `room` exist, the rest zero. Shapes that are not multiples of 4 take the scalar route.
template <class S, class T>
__device__ __forceinline__ float4 load4(const T* from, int room) {
  if constexpr (S::ALIGNED) {
    return room > 0 ? load_vector(from) : zero4();
  } else {
    return make_float4(room > 0 ? widen(from[0]) : 0.f, room > 1 ? widen(from[1]) : 0.f,
                       room > 2 ? widen(from[2]) : 0.f, room > 3 ? widen(from[3]) : 0.f);
  }
}

template <class S, class T>
__device__ __forceinline__ void store4(T* to, int room, const float4& x) {
  if constexpr (S::ALIGNED) {
    if (room > 0) store_vector(to, x);
  } else {
    if (room > 0) put(to, x.x);
    if (room > 1) put(to + 1, x.y);
    if (room > 2) put(to + 2, x.z);
    if (room > 3) put(to + 3, x.w);
  }
}

// One step of a sum across lanes that halves what each lane carries: lanes with `bit` keep b, the others a.
__device__ __forceinline__ float sum_and_split(float a, float b, int bit) {
  const bool upper = threadIdx.x & bit;
  return (upper ? b : a) + __shfl_xor_sync(ALL_LANES, upper ? a : b, bit);
}

// Sums a quad over the lane bits 8, 4 and 2 in 4 shuffles. Lane bits 8 and 4 choose the column that a lane gets.
__device__ __forceinline__ float sum_quad(const float4& x) {
  const float sum = sum_and_split(sum_and_split(x.x, x.z, 8), sum_and_split(x.y, x.w, 8), 4);
  return sum + __shfl_xor_sync(ALL_LANES, sum, 2);
}

__device__ __forceinline__ int summed_column() { return threadIdx.x >> 2 & 3; }

// The rows of a batch: q, k [Hk][dk]; v, o, u [Hv][dv]; g, beta [Hv].
struct Rows {
  const float *q, *k, *v, *g, *beta;
  float *o, *u;
};

// One layer's share of every item of a pool.
template <class T>
struct Region {
  T* first;
  long long width;

  __device__ __forceinline__ T* at(int item) const { return first + item * width; }
};

// Where a thread works.
template <class S>
struct Place {
  static constexpr int THREADS = 32 * S::WARPS;
  static constexpr int COLUMNS = 8 * S::WARPS;
  static constexpr int PADDED_DK = (S::DK + 63) / 64 * 64;

  const int* metadata;
  int head, key_head, group, quad, column;
  int first_row, row_count, state, flags;

  __device__ __forceinline__ Place(const int* words, int row_group, int column_quad)
      : metadata(words), group(row_group), quad(column_quad) {
    head = blockIdx.y;
    key_head = S::TILED ? head % S::HK : head / (S::HV / S::HK);
    column = blockIdx.x * COLUMNS + 4 * quad;
    first_row = sequence(S::FIRST_ROW);
    row_count = sequence(S::ROW_COUNT);
    state = sequence(S::STATE);
    flags = sequence(S::FLAGS);
  }

  __device__ __forceinline__ int sequence(int field) const {
    return metadata[S::SEQUENCES_AT + blockIdx.z * S::SEQUENCE_WORDS + field];
  }

  __device__ __forceinline__ int row(int node, int field) const {
    return metadata[S::ROWS_AT + (first_row + node) * S::ROW_WORDS + field];
  }

  // Columns from this thread's first to the head's end. A constant where the blocks divide the head.
  __device__ __forceinline__ int room() const { return S::DV % COLUMNS == 0 ? 4 : S::DV - column; }

  __device__ __forceinline__ int key_at(int node) const { return ((first_row + node) * S::HK + key_head) * S::DK; }
  __device__ __forceinline__ int gate_at(int node) const { return (first_row + node) * S::HV + head; }
  __device__ __forceinline__ int value_at(int node) const { return gate_at(node) * S::DV + column; }

  __device__ __forceinline__ int state_at() const { return (head * S::DK + 4 * group) * S::DV + column; }
};

// Copies `count` vectors of dk floats into shared memory, padded with zeros. All loads are issued before any store.
template <class S, int MOST, class Source>
__device__ __forceinline__ void stage(float4 (*to)[Place<S>::PADDED_DK / 4], int count, Source source) {
  constexpr int QUADS = Place<S>::PADDED_DK / 4, THREADS = Place<S>::THREADS;
  constexpr int EACH = (MOST * QUADS + THREADS - 1) / THREADS;
  float4 held[EACH];
#pragma unroll
  for (int i = 0; i < EACH; i++) {
    const int at = threadIdx.x + i * THREADS, vector = at / QUADS, d = at % QUADS * 4;
    held[i] = vector < count ? load4<S>(source(vector) + d, S::DK % 64 == 0 ? 4 : S::DK - d) : zero4();
  }
#pragma unroll
  for (int i = 0; i < EACH; i++) {
    const int at = threadIdx.x + i * THREADS;
    if (at / QUADS < count) to[at / QUADS][at % QUADS] = held[i];
  }
}

// A thread's part of the state. A `key` below points at the first of the thread's quads of a staged vector.
template <class S>
struct StateTile {
  static constexpr int ROWS = Place<S>::PADDED_DK / ROW_GROUPS;
  float4 rows[ROWS];

  // Where the thread's i-th row lies, counted from its first.
  static __device__ __forceinline__ int offset(int i) { return i / 4 * 64 + i % 4; }

  static __device__ __forceinline__ int room(const Place<S>& at, int i) {
    return S::DK % 64 == 0 || 4 * at.group + offset(i) < S::DK ? at.room() : 0;
  }

  static __device__ __forceinline__ void unpack(const float4* key, float (&to)[ROWS]) {
#pragma unroll
    for (int j = 0; j < ROWS / 4; j++) {
      const float4 k = key[j * ROW_GROUPS];
      to[4 * j] = k.x, to[4 * j + 1] = k.y, to[4 * j + 2] = k.z, to[4 * j + 3] = k.w;
    }
  }

  __device__ __forceinline__ void load(const Place<S>& at, const typename S::State* item, bool fresh) {
    const auto* from = item + at.state_at();
#pragma unroll
    for (int i = 0; i < ROWS; i++) rows[i] = load4<S>(from + offset(i) * S::DV, fresh ? 0 : room(at, i));
  }

  __device__ __forceinline__ void store(const Place<S>& at, typename S::State* item) const {
    auto* to = item + at.state_at();
#pragma unroll
    for (int i = 0; i < ROWS; i++) store4<S>(to + offset(i) * S::DV, room(at, i), rows[i]);
  }

  __device__ __forceinline__ void scale(float decay) {
#pragma unroll
    for (int i = 0; i < ROWS; i++) rows[i] = scaled(decay, rows[i]);
  }

  // S += k u^T
  __device__ __forceinline__ void add(const float4* key, const float4& u) {
    float k[ROWS];
    unpack(key, k);
#pragma unroll
    for (int i = 0; i < ROWS; i++) rows[i] = axpy(k[i], u, rows[i]);
  }

  // This thread's share of S^T k.
  __device__ __forceinline__ float4 project(const float4* key) const {
    float k[ROWS];
    unpack(key, k);
    return project(k);
  }

  __device__ __forceinline__ float4 project(const float (&k)[ROWS]) const {
    float4 sum = zero4();
#pragma unroll
    for (int i = 0; i < ROWS; i++) sum = axpy(k[i], rows[i], sum);
    return sum;
  }
};
