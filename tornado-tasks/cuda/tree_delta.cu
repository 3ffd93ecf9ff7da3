// TreeWY in one launch: last round's commit, then this round's verification, on a state that stays in registers.
// The contract is Op.TreeDelta. Nodes are taken in tiles of up to 16, one for each row group of a warp.
#include "state_tile.cuh"

// Shared memory. Large trees get shorter tiles, and read the keys of earlier tiles from global memory again.
template <class S, int TILE_, bool ALL_KEYS_>
struct TreeMemory {
  static constexpr int TILE = TILE_;
  static constexpr bool ALL_KEYS = ALL_KEYS_;
  static constexpr int QUADS = Place<S>::PADDED_DK / 4;
  // Row groups read these rows side by side; the padding spreads them over the banks.
  static constexpr int VALUE_QUADS = 2 * S::WARPS + 2, PAIRS = S::NODES | 1;

  float4 keys[ALL_KEYS ? S::NODES : TILE][QUADS];
  float4 queries[TILE][QUADS];       // the keys of a commit pass through here too
  float4 u[S::NODES][VALUE_QUADS];   // S0^T k until the node is solved
  float4 read[TILE][VALUE_QUADS];    // S0^T q
  float2 pairs[TILE][PAIRS];         // D(t,i) (k_t . k_i) and D(t,i) (q_t . k_i), where i <= t
  float decay[TILE];                 // D(t,0)
  float g[S::NODES];
  int parents[S::NODES];
};

template <class S, int TILE = (S::NODES < ROW_GROUPS ? S::NODES : ROW_GROUPS)>
__device__ auto fitting_memory() {
  constexpr int LIMIT = 48 * 1024;
  if constexpr (sizeof(TreeMemory<S, TILE, true>) <= LIMIT) {
    return TreeMemory<S, TILE, true>();
  } else if constexpr (sizeof(TreeMemory<S, TILE, false>) <= LIMIT || TILE == 1) {
    return TreeMemory<S, TILE, false>();
  } else {
    return fitting_memory<S, TILE / 2>();
  }
}

template <class S>
struct TreeDelta {
  using Memory = decltype(fitting_memory<S>());
  static constexpr int TILE = Memory::TILE, THREADS = Place<S>::THREADS;
  static constexpr int LOG_U = S::HK * S::DK, LOG_G = LOG_U + S::HV * S::DV;

  const Place<S> at;
  const Rows rows;
  const Region<float> log;
  Memory& shared;
  StateTile<S> state;

  __device__ __forceinline__ const float4* key(int node, int tile) const {
    return shared.keys[Memory::ALL_KEYS ? node : node - tile];
  }

  // S = D(a,0) S + sum_i D(a,i) k_i u_i^T over a chain. Log-decays are summed from the newest node up.
  template <class Key, class Value, class Gate>
  __device__ __forceinline__ void commit(int length, Key key_of, Value u_of, Gate g_of) {
    if (length == 0) return;
    float total = 0.f, below = 0.f;
    for (int i = length - 1; i >= 0; i--) total += g_of(i);
    for (int end = length; end > 0; end -= TILE) {
      const int start = max(end - TILE, 0);
      stage<S, TILE>(shared.queries, end - start, [&](int i) { return key_of(start + i); });
      __syncthreads();
      if (end == length) state.scale(expf(total));
#pragma unroll 4
      for (int i = end - 1; i >= start; i--) {
        state.add(shared.queries[i - start] + at.group, scaled(expf(below), u_of(i)));
        below += g_of(i);
      }
      __syncthreads();
    }
  }

  // The ancestor mask. Eight lanes walk from a node to its root, so only ancestor pairs cost anything.
  __device__ __forceinline__ void weigh_ancestors(int tile, int count) {
    const int part = threadIdx.x % 8;
    const unsigned team = 0xffu << (threadIdx.x & 24);
    for (int t = threadIdx.x / 8; t < count; t += THREADS / 8) {
      float path = 0.f;
      for (int i = tile + t; i >= 0; i = shared.parents[i]) {
        float kk = 0.f, qk = 0.f;
#pragma unroll
        for (int j = 0; j < Memory::QUADS / 8; j++) {
          const int d = 8 * j + part;
          const float4 k = Memory::ALL_KEYS || i >= tile ? key(i, tile)[d]
                                                         : load4<S>(rows.k + at.key_at(i) + 4 * d, S::DK - 4 * d);
          kk = dot(key(tile + t, tile)[d], k, kk);
          qk = dot(shared.queries[t][d], k, qk);
        }
        float sum = (part & 4 ? qk : kk) + __shfl_xor_sync(team, part & 4 ? kk : qk, 4);
        sum += __shfl_xor_sync(team, sum, 2);
        sum += __shfl_xor_sync(team, sum, 1);
        if (part % 4 == 0) (&shared.pairs[t][i].x)[part / 4] = expf(path) * sum;
        path += shared.g[i];
      }
      if (part == 0) shared.decay[t] = expf(path);
    }
  }

  // S0^T [K;Q]: 64 multiply-adds, 4 shared loads and 8 shuffles a node at dk = 128.
  __device__ __forceinline__ void project(int tile, int count) {
#pragma unroll 2
    for (int t = 0; t < count; t++) {
      const float4 k = S::DELTA ? state.project(key(tile + t, tile) + at.group) : zero4();
      const float4 q = state.project(shared.queries[t] + at.group);
      const float sum = sum_quad(make_float4(sum_and_split(k.x, q.x, 16), sum_and_split(k.y, q.y, 16),
                                             sum_and_split(k.z, q.z, 16), sum_and_split(k.w, q.w, 16)));
      float4* to = threadIdx.x & 16 ? &shared.read[t][at.quad] : &shared.u[tile + t][at.quad];
      if ((threadIdx.x & 2) == 0) (&to->x)[summed_column()] = sum;
    }
  }

  // Forward substitution and read-out in registers. Row group t owns node t and passes its u on by shuffle.
  __device__ __forceinline__ float4 solve(int tile, int count, const float4& v, float beta) {
    const int t = at.group, node = tile + t;
    float4 known = zero4(), o = zero4();  // what the state and the solved ancestors give along k, and along q
    unsigned waits_for = 0;
    const auto add_ancestor = [&](int i, const float4& u) {
      const float2 pair = shared.pairs[t][i];
      known = axpy(pair.x, u, known);
      o = axpy(pair.y, u, o);
    };
    const auto pseudo_value = [&] { return scaled(beta, S::DELTA ? axpy(-1.f, known, v) : v); };
    if (t < count) {
      known = scaled(shared.decay[t], shared.u[node][at.quad]);
      o = scaled(shared.decay[t], shared.read[t][at.quad]);
      int i = shared.parents[node];
      for (; i >= tile; i = shared.parents[i]) waits_for |= 1u << (i - tile);
      for (; i >= 0; i = shared.parents[i]) add_ancestor(i, shared.u[i][at.quad]);
    }
    // Leaves, most of a tree, take no step.
    for (unsigned inner = __reduce_or_sync(ALL_LANES, waits_for); inner != 0; inner &= inner - 1) {
      const int i = __ffs(inner) - 1, owner = 2 * i + threadIdx.x % 2;
      const float4 mine = pseudo_value();
      const float4 u = make_float4(__shfl_sync(ALL_LANES, mine.x, owner), __shfl_sync(ALL_LANES, mine.y, owner),
                                   __shfl_sync(ALL_LANES, mine.z, owner), __shfl_sync(ALL_LANES, mine.w, owner));
      if (waits_for >> i & 1) add_ancestor(tile + i, u);
    }
    const float4 u = pseudo_value();
    if (t < count) {
      shared.u[node][at.quad] = u;
      store4<S>(rows.o + at.value_at(node), at.room(), axpy(shared.pairs[t][node].y, u, o));
      if (S::WRITES_U) store4<S>(rows.u + at.value_at(node), at.room(), u);
    }
    return u;
  }

  // The blocks of a key head share the saving of its keys, a node each in turn.
  __device__ __forceinline__ void save_keys(int tile, int count) {
    const int member = S::TILED ? at.head / S::HK : at.head % (S::HV / S::HK);
    const int blocks = S::HV / S::HK * gridDim.x;
    for (int t = member * gridDim.x + blockIdx.x + threadIdx.x / 32 * blocks; t < count; t += S::WARPS * blocks) {
      const int item = at.row(tile + t, S::STORE);
      if (item == S::NONE) continue;
      for (int d = threadIdx.x % 32; 4 * d < S::DK; d += 32) {
        store4<S>(log.at(item) + at.key_head * S::DK + 4 * d, S::DK - 4 * d, key(tile + t, tile)[d]);
      }
    }
  }

  __device__ __forceinline__ void verify(int tile) {
    const int count = min(TILE, at.row_count - tile), node = tile + at.group;
    // Loaded now and used after the projection, which hides the wait.
    const bool owns = at.group < count;
    const float4 v = load4<S>(rows.v + at.value_at(node), owns ? at.room() : 0);
    const float beta = owns ? rows.beta[at.gate_at(node)] : 0.f;
    const int item = owns ? at.row(node, S::STORE) : S::NONE;

    stage<S, TILE>(shared.keys + (Memory::ALL_KEYS ? tile : 0), count,
                   [&](int t) { return rows.k + at.key_at(tile + t); });
    stage<S, TILE>(shared.queries, count, [&](int t) { return rows.q + at.key_at(tile + t); });
    __syncthreads();
    weigh_ancestors(tile, count);
    project(tile, count);
    save_keys(tile, count);
    __syncthreads();
    const float4 u = solve(tile, count, v, beta);
    if (item != S::NONE) {
      store4<S>(log.at(item) + LOG_U + at.head * S::DV + at.column, at.room(), u);
      if (at.column == 0) log.at(item)[LOG_G + at.head] = shared.g[node];
    }
  }

  __device__ __forceinline__ void run(Region<typename S::State> states) {
    state.load(at, states.at(at.state), at.flags & S::ZERO_STATE);
    for (int node = threadIdx.x; node < at.row_count; node += THREADS) {
      shared.parents[node] = at.row(node, S::PARENT);
      shared.g[node] = rows.g[at.gate_at(node)];
    }
    const int* pending = at.metadata + at.sequence(S::PENDING_AT);
    commit(
        at.sequence(S::PENDING_COUNT), [&](int i) { return log.at(pending[i]) + at.key_head * S::DK; },
        [&](int i) { return load4<S>(log.at(pending[i]) + LOG_U + at.head * S::DV + at.column, at.room()); },
        [&](int i) { return log.at(pending[i])[LOG_G + at.head]; });
    // The write drains while the tree is verified.
    if ((at.flags & (S::WRITE_STATE | S::PREFILL)) == S::WRITE_STATE) state.store(at, states.at(at.state));

    for (int tile = 0; tile < at.row_count; tile += TILE) verify(tile);

    if (at.flags & S::PREFILL) {
      commit(
          at.row_count, [&](int i) { return rows.k + at.key_at(i); }, [&](int i) { return shared.u[i][at.quad]; },
          [&](int i) { return shared.g[i]; });
      state.store(at, states.at(at.state));
    }
  }
};

template <class S>
__device__ __forceinline__ void tree_delta(const int* metadata, const Rows& rows, Region<typename S::State> states,
                                           Region<float> log) {
  __shared__ typename TreeDelta<S>::Memory shared;
  if (int(blockIdx.z) < metadata[S::SEQUENCES]) TreeDelta<S>{Place<S>(metadata), rows, log, shared}.run(states);
}
