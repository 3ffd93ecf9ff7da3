"""Writes quantised checkpoints and single layers, with transformers' logits on their values."""

import argparse
import functools
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import llama_tools
import quantised_layers as layers
import torch
from expectations import write_json
from llama_tools import LlamaTools
from make_fixtures import FULL, LINEAR, QWEN35, make
from quantised_layers import Packer, compressed_config
from safetensors.torch import save_file
from tiny_models import Config, Tensors, random_tensors, save, set_up, split_experts

# The smallest sizes that hold whole blocks.
DENSE: Config = QWEN35 | {
    "architectures": ["Qwen3_5ForCausalLM"],
    "model_type": "qwen3_5_text",
    "vocab_size": 40,
    "hidden_size": 64,
    "intermediate_size": 64,
    "num_hidden_layers": 2,
    "layer_types": [LINEAR, FULL],
    "num_attention_heads": 2,
    "num_key_value_heads": 1,
    "head_dim": 32,
    "linear_num_key_heads": 2,
    "linear_num_value_heads": 4,
    "linear_key_head_dim": 16,
    "linear_value_head_dim": 16,
    "tie_word_embeddings": False,
}
MOE: Config = DENSE | {
    "architectures": ["Qwen3_5MoeForCausalLM"],
    "model_type": "qwen3_5_moe_text",
    "num_experts": 3,
    "num_experts_per_tok": 2,
    "moe_intermediate_size": 32,
    "shared_expert_intermediate_size": 32,
}

GPTQ: Config = {"quant_method": "gptq", "bits": 4, "group_size": 32, "sym": True}
AWQ: Config = {"quant_method": "awq", "bits": 4, "group_size": 32, "version": "gemm"}
FP8: Config = {"quant_method": "fp8", "fmt": "e4m3", "weight_block_size": [24, 32]}
MODELOPT: Config = {"quant_method": "modelopt", "quant_algo": "NVFP4"}
MLX: Config = {"group_size": 64, "bits": 4, "mode": "affine"}

# Given a model's tensors: the files' tensors, and the values that those stand for.
Quantiser = Callable[[Tensors], tuple[Tensors, Tensors]]


def projections(pack: Packer, tensors: Tensors) -> tuple[Tensors, Tensors]:
    """As published quantisations do, this leaves the embedding, the head and the gates alone."""
    stored, values = {}, {}
    for name, value in split_experts(tensors, lambda _: True).items():
        if name.endswith(("_proj.weight", "in_proj_qkv.weight", "in_proj_z.weight")):
            parts, values[name] = pack(value)
            stored |= {name.removesuffix("weight") + part: it for part, it in parts.items()}
        else:
            stored[name] = values[name] = value.bfloat16()
    return stored, values


def as_mlx(tensors: Tensors) -> tuple[Tensors, Tensors]:
    """What mlx-lm's `sanitize` and its quantiser make, but with the MTP head kept."""
    stored: Tensors = {}
    values: Tensors = {}

    def put(name: str, matrix: torch.Tensor) -> torch.Tensor:
        bits = 8 if name.endswith(("mlp.gate", "shared_expert_gate", "lm_head")) else 4
        parts, rounded = layers.mlx(bits, min(64, matrix.shape[-1]))(matrix.flatten(0, -2))
        for part, value in parts.items():
            stored[f"language_model.{name}.{part}"] = value.unflatten(0, matrix.shape[:-1])
        return rounded.reshape(matrix.shape)

    for name, value in tensors.items():
        stem, _, last = name.rpartition(".")
        if stem.endswith("experts"):
            names = ["gate_proj", "up_proj"] if last == "gate_up_proj" else [last]
            stack = stem.replace("experts", "switch_mlp")
            halves = zip(names, value.chunk(len(names), 1), strict=True)
            values[name] = torch.cat([put(f"{stack}.{it}", half) for it, half in halves], 1)
        elif value.dim() == 2:
            values[name] = put(stem, value)
        else:
            shift = int("norm" in name and not name.endswith("linear_attn.norm.weight"))
            rounded = (value + shift).bfloat16()
            values[name] = rounded.float() - shift
            moved = rounded.transpose(1, 2).contiguous() if "conv1d" in name else rounded
            stored[f"language_model.{name}"] = moved
    return stored, values


def write_model(folder: Path, sizes: Config, declared: Config, quantise: Quantiser) -> None:
    def write(reference: Path, seed: int) -> None:
        stored, values = quantise(random_tensors(sizes, seed))
        save(reference, sizes, values)
        save(folder, sizes | declared, stored)

    with tempfile.TemporaryDirectory() as temporary:
        reference = Path(temporary) / folder.name
        make(reference, write)
        shutil.copy(reference / "expected.json", folder)


def layer_cases() -> dict[str, tuple[Config, Packer]]:
    """A name that ends in `tiny` gets a row so small that its scales are no halves."""
    cases: dict[str, tuple[Config, Packer]] = {}
    for bits in (2, 3, 4, 5, 6, 8):
        cases[f"mlx-{bits}"] = MLX, layers.mlx(bits, 64)
    cases["mlx-4-tiny"] = MLX, layers.mlx(4, 32)
    cases["mlx-4-f32"] = MLX, layers.mlx(4, 128, torch.float32)
    cases["mlx-nvfp4"] = MLX, layers.nvfp4("mlx")
    cases["mlx-mxfp4"] = MLX, layers.microscaled(4, "mlx")
    cases["mlx-mxfp8"] = MLX, layers.microscaled(8, "mlx")
    for name, change in {
        "4": {},
        "2": {"bits": 2},
        "3": {"bits": 3, "sym": False},
        "8": {"bits": 8},
        "4-asymmetric": {"sym": False, "group_size": 64},
        "4-v2": {"sym": False, "checkpoint_format": "gptq_v2"},
        "4-reordered": {"desc_act": True},
        "4-groups-of-16": {"group_size": 16},
    }.items():
        cases[f"gptq-{name}"] = GPTQ | change, layers.gptq(GPTQ | change)
    cases["gptq-4-tiny"] = GPTQ, layers.gptq(GPTQ, torch.bfloat16)
    rounded = {"quant_method": "auto-round", "packing_format": "auto_round:auto_gptq"}
    cases["auto-round"] = rounded, layers.gptq(GPTQ)
    cases["awq"] = AWQ, layers.awq(32)
    for name, bits, symmetric in [("4", 4, True), ("4-asymmetric", 4, False), ("8", 8, False)]:
        config = compressed_config(
            "pack-quantized", num_bits=bits, symmetric=symmetric, strategy="group", group_size=32
        )
        cases[f"compressed-{name}"] = config, layers.compressed(config)
    config = compressed_config("int-quantized", num_bits=8, symmetric=True, strategy="channel")
    cases["compressed-int8"] = config, layers.compressed(config)
    config = compressed_config("float-quantized", strategy="channel")
    cases["compressed-fp8"] = config, layers.fp8(config, "weight_scale", (1, 128))
    config = compressed_config("float-quantized", strategy="block", block_structure=[8, 16])
    cases["compressed-fp8-blocks-of-16"] = config, layers.fp8(config, "weight_scale", (8, 16))
    config = compressed_config("nvfp4-pack-quantized")
    cases["compressed-nvfp4"] = config, layers.nvfp4("compressed-tensors")
    config = compressed_config("mxfp4-pack-quantized")
    cases["compressed-mxfp4"] = config, layers.microscaled(4, "compressed-tensors")
    config = FP8 | {"weight_block_size": [6, 96]}
    cases["fp8"] = config, layers.fp8(config, "weight_scale_inv", (6, 96))
    config = MODELOPT | {"quant_algo": "FP8"}
    cases["modelopt-fp8"] = config, layers.fp8(config, "weight_scale", (16, 128), flat=True)
    cases["modelopt-fp8-rows"] = config, layers.fp8(config, "weight_scale", (1, 128), flat=True)
    cases["modelopt-nvfp4-tiny"] = MODELOPT, layers.nvfp4("modelopt")
    return cases


def write_layers(folder: Path) -> None:
    torch.manual_seed(0)
    tensors, configs = {}, {}
    for name, (config, pack) in layer_cases().items():
        weight = torch.randn(16, 128) / 8
        weight[5] *= 2e-5 if name.endswith("tiny") else 1
        parts, values = pack(weight)
        if (values - weight).norm() > 0.6 * weight.norm():
            raise ValueError(f"{name} does not unpack to what was packed")
        parts["values"] = values.float().contiguous()
        tensors |= {f"{name}.{part}": value for part, value in parts.items()}
        configs[name] = config
    folder.mkdir(exist_ok=True)
    save_file(tensors, folder / "layers.safetensors")
    write_json(folder / "configs.json", configs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    llama_tools.add_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "fixtures")
    options = parser.parse_args()
    set_up()
    tools = LlamaTools(options.llama_source, options.llama_bin)
    write_layers(options.out / "layers")
    write_model(options.out / "mlx", MOE, {"quantization": MLX}, as_mlx)
    for name, sizes, config, pack in [
        ("fp8", DENSE, FP8, layers.fp8(FP8, "weight_scale_inv", (24, 32))),
        ("gptq", MOE, GPTQ, layers.gptq(GPTQ)),
        ("awq", DENSE, AWQ, layers.awq(32)),
        ("nvfp4", DENSE, MODELOPT, layers.nvfp4("modelopt")),
    ]:
        quantise = functools.partial(projections, pack)
        write_model(options.out / name, sizes, {"quantization_config": config}, quantise)
    folder = options.out / "gguf-nvfp4"
    folder.mkdir(exist_ok=True)
    tools.convert(options.out / "nvfp4", folder / "model.gguf", "BF16")
    shutil.copy(options.out / "nvfp4" / "expected.json", folder)


if __name__ == "__main__":
    main()
