"""A DFlash block drafter, arranged to train many blocks of one text at once."""

import json
from pathlib import Path

import torch
from safetensors.torch import save_file
from torch import Tensor, nn
from torch.nn import functional

BLOCK = 8
LAYERS = 3
HEADS, KV_HEADS, HEAD = 4, 2, 32
FEED_FORWARD = 320
WINDOW = 64  # every layer's; it lets short training texts stand for long ones
THETA = 100.0
EPS = 1e-6


def rotated(heads: Tensor, positions: Tensor) -> Tensor:
    """RoPE on [batch, row, head, HEAD], at positions [batch, row]."""
    angles = positions[..., None, None] * THETA ** (-torch.arange(0, HEAD, 2) / HEAD)
    low, high = heads.chunk(2, dim=-1)
    cos, sin = angles.cos(), angles.sin()
    return torch.cat([low * cos - high * sin, high * cos + low * sin], dim=-1)


class Attention(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.q_proj = nn.Linear(width, HEADS * HEAD, bias=False)
        self.k_proj = nn.Linear(width, KV_HEADS * HEAD, bias=False)
        self.v_proj = nn.Linear(width, KV_HEADS * HEAD, bias=False)
        self.o_proj = nn.Linear(HEADS * HEAD, width, bias=False)
        self.q_norm = nn.RMSNorm(HEAD, EPS)
        self.k_norm = nn.RMSNorm(HEAD, EPS)

    def forward(self, rows: Tensor, context: Tensor, positions: Tensor, mask: Tensor) -> Tensor:
        """`positions` are those of the context and then of the rows."""
        both = torch.cat([context, rows], dim=1)
        q = self.q_norm(self.q_proj(rows).unflatten(-1, (-1, HEAD)))
        k = self.k_norm(self.k_proj(both).unflatten(-1, (-1, HEAD)))
        attended = functional.scaled_dot_product_attention(
            rotated(q, positions[:, context.shape[1] :]).transpose(1, 2),
            rotated(k, positions).transpose(1, 2),
            self.v_proj(both).unflatten(-1, (-1, HEAD)).transpose(1, 2),
            mask[:, None],
            enable_gqa=True,
        )
        out: Tensor = self.o_proj(attended.transpose(1, 2).flatten(2))
        return out


class FeedForward(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.gate_proj = nn.Linear(width, FEED_FORWARD, bias=False)
        self.up_proj = nn.Linear(width, FEED_FORWARD, bias=False)
        self.down_proj = nn.Linear(FEED_FORWARD, width, bias=False)

    def forward(self, rows: Tensor) -> Tensor:
        out: Tensor = self.down_proj(functional.silu(self.gate_proj(rows)) * self.up_proj(rows))
        return out


class Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.input_layernorm = nn.RMSNorm(width, EPS)
        self.self_attn = Attention(width)
        self.post_attention_layernorm = nn.RMSNorm(width, EPS)
        self.mlp = FeedForward(width)


class BlockDrafter(nn.Module):
    """Its tensors have the names of z-lab's checkpoints."""

    def __init__(self, width: int, target_layers: list[int]) -> None:
        super().__init__()
        self.target_layers = target_layers
        self.fc = nn.Linear(len(target_layers) * width, width, bias=False)
        self.hidden_norm = nn.RMSNorm(width, EPS)
        self.layers = nn.ModuleList(Layer(width) for _ in range(LAYERS))
        self.norm = nn.RMSNorm(width, EPS)

    def forward(self, embeddings: Tensor, states: Tensor, anchors: Tensor) -> Tensor:
        """Blocks [batch, anchor, BLOCK, width] at `anchors`, after the target's `states`.

        A row sees its own block, and the states before that block within the window.
        """
        own = (anchors[..., None] + torch.arange(BLOCK)).flatten(1)
        earlier = torch.arange(states.shape[1])
        block = torch.arange(own.shape[1]) // BLOCK
        seen = (earlier < anchors[:, block, None]) & (own[..., None] - earlier < WINDOW)
        mask = torch.cat([seen, (block[:, None] == block).expand(len(own), -1, -1)], dim=-1)
        positions = torch.cat([earlier.expand(len(own), -1), own], dim=1)
        context = self.hidden_norm(self.fc(states))
        rows = embeddings.flatten(1, 2)
        for layer in self.layers:
            rows = rows + layer.self_attn(layer.input_layernorm(rows), context, positions, mask)
            rows = rows + layer.mlp(layer.post_attention_layernorm(rows))
        normed: Tensor = self.norm(rows).unflatten(1, (-1, BLOCK))
        return normed


def save_drafter(
    drafter: BlockDrafter, target_depth: int, vocabulary: int, mask_token: int, folder: Path
) -> None:
    """Writes a DFlash checkpoint in BF16."""
    tensors = {k: v.to(torch.bfloat16).contiguous() for k, v in drafter.state_dict().items()}
    save_file(tensors, folder / "model.safetensors", metadata={"format": "pt"})
    config = {
        "architectures": ["DFlashDraftModel"],
        "model_type": "qwen3",
        "dtype": "bfloat16",
        "block_size": BLOCK,
        "dflash_config": {"mask_token_id": mask_token, "target_layer_ids": drafter.target_layers},
        "num_target_layers": target_depth,
        "vocab_size": vocabulary,
        "hidden_size": drafter.fc.out_features,
        "intermediate_size": FEED_FORWARD,
        "num_hidden_layers": LAYERS,
        "num_attention_heads": HEADS,
        "num_key_value_heads": KV_HEADS,
        "head_dim": HEAD,
        "layer_types": ["sliding_attention"] * LAYERS,
        "use_sliding_window": True,
        "sliding_window": WINDOW,
        "rope_theta": THETA,
        "rms_norm_eps": EPS,
    }
    (folder / "config.json").write_text(json.dumps(config, indent=2, sort_keys=True) + "\n")
