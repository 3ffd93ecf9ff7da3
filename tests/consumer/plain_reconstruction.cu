// Reconstruction with a thread for each column, which folds in the accepted nodes one after the other.
__device__ void run(const Stage& s) {
  int column = blockIdx.x * blockDim.x + threadIdx.x, head = blockIdx.y, sequence = blockIdx.z;
  int accepted = s.accepted(sequence), dk = s.dk(), dv = s.dv();
  if (column >= dv || accepted == 0) return;
  float* state = s.states + s.state_at(sequence, head) + column;
  for (int i = 0; i < accepted; i++) {
    const float* keys = s.node_log + s.accepted_at(sequence, i);
    const float* values = keys + s.key_heads() * dk;
    const float* key = keys + s.key_head_of(head) * dk;
    float value = values[head * dv + column], decay = expf(values[s.value_heads() * dv + head]);
    for (int d = 0; d < dk; d++) state[d * dv] = decay * state[d * dv] + key[d] * value;
  }
}
