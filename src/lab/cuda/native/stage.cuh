// The arguments of a .cu file that replaces a stage. It is put before that file, which defines
//     __device__ void run(const Stage& s)
// The arrays, the grid and the methods are those of io.github.treewy.tornado.StageLayout.

struct Stage {
  const int *params, *metadata;
  const float *q, *k, *v, *g, *beta;
  float *o, *u, *mask, *states, *node_log;

  __device__ int key_heads() const {
    return params[layout::KEY_HEADS];
  }

  __device__ int value_heads() const {
    return params[layout::VALUE_HEADS];
  }

  __device__ int dk() const {
    return params[layout::DK];
  }

  __device__ int dv() const {
    return params[layout::DV];
  }

  __device__ int correction() const {
    return params[layout::CORRECTED];
  }

  __device__ int key_head_of(int head) const {
    return head / params[layout::HEAD_RUN] % params[layout::KEY_HEADS];
  }

  __device__ int rows() const {
    return metadata[layout::ROWS];
  }

  __device__ int sequence_of(int row) const {
    return metadata[params[layout::ROWS_AT] + row * params[layout::ROW_WORDS] + layout::SEQUENCE];
  }

  __device__ int first_row(int sequence) const {
    return field(sequence, layout::FIRST_ROW);
  }

  __device__ int nodes(int sequence) const {
    return field(sequence, layout::ROW_COUNT);
  }

  __device__ int parent(int row) const {
    return metadata[params[layout::ROWS_AT] + row * params[layout::ROW_WORDS] + layout::PARENT];
  }

  __device__ int products_at(int row, int key_head) const {
    return params[layout::PATHS_AT] + (row * key_heads() + key_head) * params[layout::PATH_STRIDE];
  }

  __device__ int state_at(int sequence, int head) const {
    return field(sequence, layout::STATE) * params[layout::STATE_STRIDE] + params[layout::STATE_OFFSET] + head *
           dk() * dv();
  }

  __device__ int accepted(int sequence) const {
    return field(sequence, layout::PENDING_COUNT);
  }

  __device__ int accepted_at(int sequence, int index) const {
    return metadata[field(sequence, layout::PENDING_AT) + index] * params[layout::LOG_STRIDE] +
           params[layout::LOG_OFFSET];
  }

  __device__ int log_at(int row) const {
    return metadata[params[layout::ROWS_AT] + row * params[layout::ROW_WORDS] + layout::STORE] *
           params[layout::LOG_STRIDE] + params[layout::LOG_OFFSET];
  }

  __device__ int field(int sequence, int at) const {
    bool live = sequence < metadata[layout::SEQUENCES];
    return live ? metadata[layout::SEQUENCES_AT + sequence * layout::SEQUENCE_WORDS + at] : 0;
  }
};
