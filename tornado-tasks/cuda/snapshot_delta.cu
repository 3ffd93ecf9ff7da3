// The store-all baseline in one launch: the recurrence node by node, with a state written for each.
// The contract is Op.SnapshotDelta. A parent's state stays in registers for all of its consecutive children, and a
// chain never reads a state back. A thread reads only snapshots that it wrote itself, so they need no barrier.
#include "state_tile.cuh"

template <class S>
struct SnapshotMemory {
  static constexpr int QUADS = Place<S>::PADDED_DK / 4;
  static constexpr int FITS = 1024 / QUADS < ROW_GROUPS ? 1024 / QUADS : ROW_GROUPS;
  static constexpr int TILE = S::NODES < FITS ? S::NODES : FITS;

  float4 keys[TILE][QUADS];
  float4 queries[TILE][QUADS];
  float4 v[TILE][2 * S::WARPS];
  float decay[TILE];
  float beta[TILE];
  int parents[S::NODES + 1];
  int stores[S::NODES];
};

// The sum of a quad over all row groups, for every lane, in 9 shuffles.
__device__ __forceinline__ float4 sum_for_all(const float4& x) {
  float sum = sum_quad(x);
  sum += __shfl_xor_sync(ALL_LANES, sum, 16);
  const int c = threadIdx.x % 2;
  return make_float4(__shfl_sync(ALL_LANES, sum, c), __shfl_sync(ALL_LANES, sum, 4 + c),
                     __shfl_sync(ALL_LANES, sum, 8 + c), __shfl_sync(ALL_LANES, sum, 12 + c));
}

template <class S>
struct SnapshotDelta {
  using Memory = SnapshotMemory<S>;
  using Tile = StateTile<S>;
  static constexpr int TILE = Memory::TILE;

  const Place<S> at;
  const Rows rows;
  const Region<typename S::State> states;
  Memory& shared;
  Tile state;
  int held;  // the node whose state is in the registers, or NONE for the committed one

  __device__ __forceinline__ void stage_tile(int tile, int count) {
    if (at.group < count) {
      shared.v[at.group][at.quad] = load4<S>(rows.v + at.value_at(tile + at.group), at.room());
      if (at.quad == 0) {
        shared.decay[at.group] = expf(rows.g[at.gate_at(tile + at.group)]);
        shared.beta[at.group] = rows.beta[at.gate_at(tile + at.group)];
      }
    }
    stage<S, TILE>(shared.keys, count, [&](int t) { return rows.k + at.key_at(tile + t); });
    stage<S, TILE>(shared.queries, count, [&](int t) { return rows.q + at.key_at(tile + t); });
  }

  __device__ __forceinline__ void step(int node, int t) {
    const int parent = shared.parents[node];
    if (parent != held) {
      const bool root = parent == S::NONE;
      state.load(at, states.at(root ? at.state : shared.stores[parent]), root && at.flags & S::ZERO_STATE);
    }
    const float decay = shared.decay[t];
    float4 u = shared.v[t][at.quad];
    if (S::DELTA) u = axpy(-decay, sum_for_all(state.project(shared.keys[t] + at.group)), u);
    u = scaled(shared.beta[t], u);

    const bool descends = shared.parents[node + 1] == node;
    const bool stores = shared.stores[node] != S::NONE && !(descends && at.flags & S::PREFILL);
    auto* to = states.at(shared.stores[node]) + at.state_at();
    float k[Tile::ROWS], q[Tile::ROWS];
    Tile::unpack(shared.keys[t] + at.group, k);
    Tile::unpack(shared.queries[t] + at.group, q);
    float4 o = zero4();
#pragma unroll
    for (int i = 0; i < Tile::ROWS; i++) {
      const float4 next = axpy(k[i], u, scaled(decay, state.rows[i]));
      store4<S>(to + Tile::offset(i) * S::DV, stores ? Tile::room(at, i) : 0, next);
      o = axpy(q[i], next, o);
      if (descends) state.rows[i] = next;
    }
    held = descends ? node : parent;

    float sum = sum_quad(o);
    sum += __shfl_xor_sync(ALL_LANES, sum, 16);
    if ((threadIdx.x & 18) == 0 && summed_column() < at.room()) rows.o[at.value_at(node) + summed_column()] = sum;
    if (S::WRITES_U && at.group == 0) store4<S>(rows.u + at.value_at(node), at.room(), u);
  }

  __device__ __forceinline__ void run() {
    if (at.row_count == 0) return;
    state.load(at, states.at(at.state), at.flags & S::ZERO_STATE);
    held = S::NONE;
    for (int node = threadIdx.x; node < at.row_count; node += Place<S>::THREADS) {
      shared.parents[node] = at.row(node, S::PARENT);
      shared.stores[node] = at.row(node, S::STORE);
    }
    if (threadIdx.x == 0) shared.parents[at.row_count] = S::NONE;
    for (int tile = 0; tile < at.row_count; tile += TILE) {
      const int count = min(TILE, at.row_count - tile);
      stage_tile(tile, count);
      __syncthreads();
      for (int t = 0; t < count; t++) step(tile + t, t);
      __syncthreads();
    }
  }
};

template <class S>
__device__ __forceinline__ void snapshot_delta(const int* metadata, const Rows& rows, Region<typename S::State> states) {
  __shared__ SnapshotMemory<S> shared;
  if (int(blockIdx.z) >= metadata[S::SEQUENCES]) return;
  // A warp holds all rows of its 8 columns, so a sum over dk needs shuffles and no barrier.
  const Place<S> at(metadata, threadIdx.x % 32 / 2, threadIdx.x / 32 * 2 + threadIdx.x % 2);
  SnapshotDelta<S>{at, rows, states, shared}.run();
}
