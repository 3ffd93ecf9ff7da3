package io.github.treewy.model.internal.checkpoint;

/** A tensor's job, with its name in a Hugging Face folder and in a GGUF, less the prefix of its model or block. */
enum Part {
    EMBEDDING("embed_tokens.weight", "token_embd.weight"),
    FINAL_NORM("norm.weight", "output_norm.weight"),
    HEAD("lm_head.weight", "output.weight"),

    MIXER_NORM("input_layernorm.weight", "attn_norm.weight"),
    MLP_NORM("post_attention_layernorm.weight", "post_attention_norm.weight"),

    QKV("linear_attn.in_proj_qkv.weight", "attn_qkv.weight"),
    Z("linear_attn.in_proj_z.weight", "attn_gate.weight"),
    A("linear_attn.in_proj_a.weight", "ssm_alpha.weight"),
    B("linear_attn.in_proj_b.weight", "ssm_beta.weight"),
    QKVZ("linear_attn.in_proj_qkvz.weight", "ssm_in.weight"),
    BA("linear_attn.in_proj_ba.weight", "ssm_ba.weight"),
    CONVOLUTION("linear_attn.conv1d.weight", "ssm_conv1d.weight"),
    DECAY_RATE("linear_attn.A_log", "ssm_a"),
    DECAY_BIAS("linear_attn.dt_bias", "ssm_dt.bias"),
    DELTA_NORM("linear_attn.norm.weight", "ssm_norm.weight"),
    DELTA_OUT("linear_attn.out_proj.weight", "ssm_out.weight"),

    QUERY("self_attn.q_proj.weight", "attn_q.weight"),
    KEY("self_attn.k_proj.weight", "attn_k.weight"),
    VALUE("self_attn.v_proj.weight", "attn_v.weight"),
    QUERY_NORM("self_attn.q_norm.weight", "attn_q_norm.weight"),
    KEY_NORM("self_attn.k_norm.weight", "attn_k_norm.weight"),
    ATTENTION_OUT("self_attn.o_proj.weight", "attn_output.weight"),

    GATE("mlp.gate_proj.weight", "ffn_gate.weight"),
    UP("mlp.up_proj.weight", "ffn_up.weight"),
    DOWN("mlp.down_proj.weight", "ffn_down.weight"),

    ROUTER("mlp.gate.weight", "ffn_gate_inp.weight"),
    EXPERT_GATES_UPS("mlp.experts.gate_up_proj", "ffn_gate_up_exps.weight"),
    EXPERT_GATES("mlp.experts.gate_proj", "ffn_gate_exps.weight"),
    EXPERT_UPS("mlp.experts.up_proj", "ffn_up_exps.weight"),
    EXPERT_DOWNS("mlp.experts.down_proj", "ffn_down_exps.weight"),
    SHARED_GATE("mlp.shared_expert.gate_proj.weight", "ffn_gate_shexp.weight"),
    SHARED_UP("mlp.shared_expert.up_proj.weight", "ffn_up_shexp.weight"),
    SHARED_DOWN("mlp.shared_expert.down_proj.weight", "ffn_down_shexp.weight"),
    SHARED_ROUTER("mlp.shared_expert_gate.weight", "ffn_gate_inp_shexp.weight"),

    MTP_EMBEDDING_NORM("pre_fc_norm_embedding.weight", "nextn.enorm.weight"),
    MTP_HIDDEN_NORM("pre_fc_norm_hidden.weight", "nextn.hnorm.weight"),
    MTP_FC("fc.weight", "nextn.eh_proj.weight"),
    MTP_NORM("norm.weight", "nextn.shared_head_norm.weight"),

    DFLASH_FC("fc.weight", "fc.weight"),
    DFLASH_CONTEXT_NORM("hidden_norm.weight", "enc.output_norm.weight"),
    DFLASH_MLP_NORM("post_attention_layernorm.weight", "ffn_norm.weight");

    final String huggingFace;
    final String gguf;

    Part(String huggingFace, String gguf) {
        this.huggingFace = huggingFace;
        this.gguf = gguf;
    }
}
