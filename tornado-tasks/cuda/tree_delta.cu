// TreeWY in one launch: last round's commit, then this round's verification, on a state that stays in registers.
// The contract is Op.TreeDelta. A block is 16 teams. A team holds a row group of the block's columns, a quad in each
// lane, and stands for one node of each tile.
#include "state_tile.cuh"

template <class S>
struct TreeDelta {
  static constexpr int LANES = 2 * S::WARPS, THREADS = Place<S>::THREADS, COLUMNS = Place<S>::COLUMNS;
  static constexpr int QUADS = Place<S>::PADDED_DK / 4, SHARE = QUADS / LANES;
  static constexpr int TILE = QUADS <= 32 ? ROW_GROUPS : QUADS <= 128 ? 4 : 2;
  static constexpr int LOG_U = S::HK * S::DK, LOG_G = LOG_U + S::HV * S::DV;

  struct Memory {
    float4 keys[TILE][QUADS];
    float4 queries[TILE][QUADS];  // S0^T k and S0^T q replace them; the keys of a commit pass through here too
    float4 shares[4][THREADS];    // of those products, for two nodes; or the pseudo-values of a commit
    float4 u[S::NODES][LANES];
    float2 pairs[TILE][TILE + 1];  // D(t,i) (k_t . k_i) and D(t,i) (q_t . k_i), for each step up within the tile
    float decays[TILE];            // of a commit
    float g[S::NODES];
    int parents[S::NODES];
    int levels[ROW_GROUPS];
  };

  // A lane's share of its team's node.
  struct Node {
    float4 key[SHARE], query[SHARE], value;
    float g, beta;
    int parent, item;
  };

  const Place<S> at;
  const Rows rows;
  const Region<float> log;
  Memory& shared;
  StateTile<S> state;

  __device__ __forceinline__ void read_key(const float* from, float4 (&to)[SHARE]) const {
#pragma unroll
    for (int j = 0; j < SHARE; j++) {
      const int d = 4 * (j * LANES + at.quad);
      to[j] = load4<S>(from + d, S::DK % 64 == 0 ? 4 : S::DK - d);
    }
  }

  __device__ __forceinline__ void stage_key(float4* to, const float4 (&key)[SHARE]) const {
#pragma unroll
    for (int j = 0; j < SHARE; j++) to[j * LANES + at.quad] = key[j];
  }

  __device__ __forceinline__ void read_node(int first, Node& to) const {
    const int node = first + at.group;
    if (at.group >= TILE || node >= at.row_count) return;
    to.parent = at.row(node, S::PARENT);
    to.item = at.row(node, S::STORE);
    to.g = rows.g[at.gate_at(node)];
    to.beta = rows.beta[at.gate_at(node)];
    read_key(rows.k + at.key_at(node), to.key);
    read_key(rows.q + at.key_at(node), to.query);
    to.value = load4<S>(rows.v + at.value_at(node), at.room());
  }

  __device__ __forceinline__ void read_logged(int item, Node& to) const {
    to.g = log.at(item)[LOG_G + at.head];
    read_key(log.at(item) + at.key_head * S::DK, to.key);
    to.value = load4<S>(log.at(item) + LOG_U + at.head * S::DV + at.column, at.room());
  }

  // S = D(a,0) S + sum_i D(a,i) k_i u_i^T over a chain, of which each team brings a node.
  __device__ __forceinline__ void commit(int length, const Node& node) {
    if (at.group < length) {
      stage_key(shared.queries[at.group], node.key);
      shared.shares[0][threadIdx.x] = node.value;
      if (at.quad == 0) shared.decays[at.group] = expf(node.g);
    }
    __syncthreads();
    float whole = 1.f, below = 1.f;
    for (int i = 0; i < length; i++) whole *= shared.decays[i];
    state.scale(whole);
#pragma unroll 1
    for (int i = length - 1; i >= 0; i--) {
      state.add(shared.queries[i] + at.group, scaled(below, shared.shares[0][i * LANES + at.quad]));
      below *= shared.decays[i];
    }
    __syncthreads();
  }

  // What a team knows of its node's row of the triangular system.
  struct Path {
    float4 known = zero4(), o = zero4();  // what the state and the solved ancestors give along k, and along q
    float log_decay = 0.f;
    unsigned waits_for = 0;  // its ancestors within the tile

    __device__ __forceinline__ void add(float with_key, float with_query, const float4& u) {
      known = axpy(with_key, u, known);
      o = axpy(with_query, u, o);
    }

    __device__ __forceinline__ float4 pseudo_value(const Node& node) const {
      return scaled(node.beta, S::DELTA ? axpy(-1.f, known, node.value) : node.value);
    }
  };

  // The ancestor mask. A team walks from its node to the root, so only ancestor pairs cost anything.
  __device__ __forceinline__ void weigh_ancestors(int first, int top, const Node& node, Path& path) {
    const unsigned team = ((1u << LANES) - 1) << (threadIdx.x % 32 / LANES * LANES);
    float4 key[SHARE];
#pragma unroll
    for (int j = 0; j < SHARE; j++) key[j] = node.key[j];
    for (int i = first + at.group, step = 0; i >= top; step++) {
      float kk = 0.f, qk = 0.f;
#pragma unroll
      for (int j = 0; j < SHARE; j++) kk = dot(node.key[j], key[j], kk), qk = dot(node.query[j], key[j], qk);
      const int parent = shared.parents[i];
      if (parent >= first) {
        path.waits_for |= 1u << (parent - first);
#pragma unroll
        for (int j = 0; j < SHARE; j++) key[j] = shared.keys[parent - first][j * LANES + at.quad];
      } else if (S::NODES > TILE && parent >= top) {
        read_key(rows.k + at.key_at(parent), key);
      }
#pragma unroll
      for (int bit = 1; bit < LANES; bit *= 2) kk += __shfl_xor_sync(team, kk, bit), qk += __shfl_xor_sync(team, qk, bit);
      const float decay = expf(path.log_decay);
      if (S::NODES > TILE && i < first) {
        path.add(decay * kk, decay * qk, shared.u[i][at.quad]);
      } else if (at.quad == 0) {
        shared.pairs[at.group][step].x = decay * kk;
        shared.pairs[at.group][step].y = decay * qk;
      }
      path.log_decay += shared.g[i];
      i = parent;
    }
  }

  // S0^T [K;Q] for two nodes at a time: 128 multiply-adds, 8 vector loads and 4 vector stores at dk = 128. Each thread
  // then sums one product's shares, a pass later, so that one wait serves both kinds of load.
  __device__ __forceinline__ void project(int count) {
    const int vector = threadIdx.x / COLUMNS, column = threadIdx.x % COLUMNS;
#pragma unroll 1
    for (int t = 0; t < count + 2; t += 2) {
      float parts[ROW_GROUPS], operands[4][StateTile<S>::ROWS];
#pragma unroll
      for (int i = 0; i < ROW_GROUPS; i++) parts[i] = (&shared.shares[vector][0].x)[i * COLUMNS + column];
#pragma unroll
      for (int i = 0; i < 2; i++) {
        state.unpack(shared.keys[min(t, TILE - 2) + i] + at.group, operands[2 * i]);
        state.unpack(shared.queries[min(t, TILE - 2) + i] + at.group, operands[2 * i + 1]);
      }
      __syncthreads();
      if (t > 0) {
#pragma unroll
        for (int i = 4; i < ROW_GROUPS; i++) parts[i % 4] += parts[i];
        (&shared.queries[t - 2 + vector / 2][0].x)[threadIdx.x % (2 * COLUMNS)] =
            (parts[0] + parts[1]) + (parts[2] + parts[3]);
      }
      if (t < count) {
#pragma unroll
        for (int i = 0; i < 4; i++) shared.shares[i][threadIdx.x] = state.project(operands[i]);
      }
      __syncthreads();
    }
  }

  // Forward substitution, a level of the tree at a time.
  __device__ __forceinline__ void substitute(int first, int level, const Node& node, Path& path) {
    int deepest = 0;
#pragma unroll
    for (int t = 0; t < TILE; t++) deepest = max(deepest, shared.levels[t]);
    for (int solved = 0; solved < deepest; solved++) {
      if (solved == level) shared.u[first + at.group][at.quad] = path.pseudo_value(node);
      __syncthreads();
      if (solved < level) {
        const float2 pair = shared.pairs[at.group][level - solved];
        path.add(pair.x, pair.y, shared.u[first + __ffs(path.waits_for) - 1][at.quad]);
        path.waits_for &= path.waits_for - 1;
      }
    }
  }

  // The blocks of a key head share the saving of its keys, a node each in turn.
  __device__ __forceinline__ void log_key(const Node& node) const {
    constexpr int ACROSS = (S::DV + COLUMNS - 1) / COLUMNS;
    const int member = S::TILED ? at.head / S::HK : at.head % (S::HV / S::HK);
    if (at.column == 0) log.at(node.item)[LOG_G + at.head] = node.g;
    if (at.group % (S::HV / S::HK * ACROSS) != member * ACROSS + blockIdx.x) return;
#pragma unroll
    for (int j = 0; j < SHARE; j++) {
      const int d = 4 * (j * LANES + at.quad);
      store4<S>(log.at(node.item) + at.key_head * S::DK + d, S::DK - d, node.key[j]);
    }
  }

  // Turns the node's v into u. A prefill chain's paths end at its tile, since the state holds what came before.
  __device__ __forceinline__ void verify(int first, int count, Node& node) {
    const bool owns = at.group < count;
    const int own = first + at.group;
    if (owns) {
      stage_key(shared.keys[at.group], node.key);
      stage_key(shared.queries[at.group], node.query);
      if (at.quad == 0) shared.parents[own] = node.parent, shared.g[own] = node.g;
      if (node.item != S::NONE) log_key(node);
    }
    __syncthreads();
    Path path;
    if (owns) weigh_ancestors(first, at.flags & S::PREFILL ? first : 0, node, path);
    const int level = owns ? __popc(path.waits_for) : -1;
    if (at.quad == 0) shared.levels[at.group] = level;
    project(count);
    if (owns) {
      const float from_root = expf(path.log_decay);
      path.known = axpy(from_root, shared.queries[at.group][at.quad], path.known);
      path.o = axpy(from_root, shared.queries[at.group][LANES + at.quad], path.o);
    }
    substitute(first, level, node, path);
    if (owns) {
      const float4 u = path.pseudo_value(node);
      node.value = u;
      store4<S>(rows.o + at.value_at(own), at.room(), axpy(shared.pairs[at.group][0].y, u, path.o));
      if (S::WRITES_U) store4<S>(rows.u + at.value_at(own), at.room(), u);
      if (node.item != S::NONE) store4<S>(log.at(node.item) + LOG_U + at.head * S::DV + at.column, at.room(), u);
    }
    __syncthreads();
    if (S::NODES > TILE && owns) shared.u[own][at.quad] = node.value;
  }

  __device__ __forceinline__ void run(Region<typename S::State> states) {
    const int* pending = at.metadata + at.sequence(S::PENDING_AT);
    const int accepted = at.sequence(S::PENDING_COUNT);
    Node node, logged;
    // All loads are on their way before anything waits for one.
    // The blocks of a head first touch its q and k once between them, so that all later find them in the L2 cache.
    float touched = 0.f;
    if (S::DK == 128 && LANES == 8 && at.group < at.row_count) {
      touched = (blockIdx.x % 4 < 2 ? rows.k : rows.q)[at.key_at(at.group) + (blockIdx.x % 2 * LANES + at.quad) * 8];
    }
    state.load(at, states.at(at.state), at.flags & S::ZERO_STATE);
    if (at.group < min(TILE, accepted)) read_logged(pending[at.group], logged);
    read_node(0, node);
    *(volatile float*)&shared.shares[1][threadIdx.x].x = touched;
    for (int first = 0; first < accepted; first += TILE) {
      commit(min(TILE, accepted - first), logged);
      if (at.group < min(TILE, accepted - first - TILE)) read_logged(pending[first + TILE + at.group], logged);
    }
    // The write drains while the tree is verified.
    if ((at.flags & (S::WRITE_STATE | S::PREFILL)) == S::WRITE_STATE) state.store(at, states.at(at.state));

#pragma unroll 1
    for (int first = 0; first < S::NODES && first < at.row_count; first += TILE) {
      const int count = min(TILE, at.row_count - first);
      verify(first, count, node);
      if (at.flags & S::PREFILL) {
#pragma unroll
        for (int j = 0; j < SHARE; j++) node.key[j] = shared.keys[min(at.group, TILE - 1)][j * LANES + at.quad];
        commit(count, node);
      }
      node = Node();
      if (S::NODES > TILE) read_node(first + TILE, node);
    }
    if (at.flags & S::PREFILL) state.store(at, states.at(at.state));
  }
};

template <class S>
__device__ __forceinline__ void tree_delta(const int* metadata, const Rows& rows, Region<typename S::State> states,
                                           Region<float> log) {
  __shared__ typename TreeDelta<S>::Memory shared;
  if (int(blockIdx.z) >= metadata[S::SEQUENCES]) return;
  const Place<S> at(metadata, threadIdx.x / (2 * S::WARPS), threadIdx.x % (2 * S::WARPS));
  TreeDelta<S>{at, rows, log, shared}.run(states);
}
