"""Writes the GGUF fixtures: our tiny models through llama.cpp's converter, and random blocks."""

import argparse
import shutil
import tempfile
from pathlib import Path
from typing import Any

import llama_tools
import numpy as np
from llama_tools import LlamaTools
from make_fixtures import EXPERTS, SIZES, make
from safetensors.numpy import save_file
from tiny_models import random_tensors, save, set_up, split_experts

TYPES = (
    "F32 F16 BF16 Q8_0 Q4_0 Q4_1 Q5_0 Q5_1 Q4_K Q5_K Q6_K IQ4_XS Q2_K Q3_K IQ4_NL MXFP4"
    " IQ1_S IQ1_M IQ2_XXS IQ2_XS IQ2_S IQ3_XXS IQ3_S NVFP4"
)
ROWS, COLUMNS = 2, 512


def write_blocks(gguf: Any, file: Path) -> None:
    """For each type, a matrix of random bytes, and what the gguf package decodes it to."""
    draw = np.random.default_rng(0)
    tensors = {}
    for name in TYPES.split():
        kind = gguf.GGMLQuantizationType[name]
        values, size = gguf.GGML_QUANT_SIZES[kind]
        blocks: list[Any] = []
        while len(blocks) < ROWS * COLUMNS // values:
            block = draw.integers(0, 256, size, np.uint8)
            with np.errstate(all="ignore"):
                if np.isfinite(gguf.dequantize(block, kind)).all():
                    blocks.append(block)
        data = np.concatenate(blocks).reshape(ROWS, -1)
        tensors[f"{name}.bytes"] = data
        tensors[f"{name}.values"] = gguf.dequantize(data, kind).copy()
    save_file(tensors, file)


def convertible_next(folder: Path, seed: int) -> None:
    """A GGUF cannot mix dense MLPs in. BF16 weights stay exact in a BF16 file."""
    config = SIZES | EXPERTS
    config |= {
        "architectures": ["Qwen3NextForCausalLM"],
        "model_type": "qwen3_next",
        "num_hidden_layers": 2,
        "full_attention_interval": 2,
        "intermediate_size": 21,
        "rope_theta": 200,
    }
    tensors = split_experts(random_tensors(config, seed), lambda _: True)
    save(folder, config, {name: value.bfloat16() for name, value in tensors.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    llama_tools.add_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "fixtures")
    options = parser.parse_args()
    set_up()
    tools = LlamaTools(options.llama_source, options.llama_bin)
    write_blocks(tools.gguf, options.out / "blocks.safetensors")
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        make(work / "next", convertible_next)
        sources = {"dense": options.out, "moe": options.out, "next": work}
        for name, parent in sources.items():
            folder = options.out / f"gguf-{name}"
            folder.mkdir(exist_ok=True)
            shutil.copy(parent / name / "expected.json", folder)
            if name == "dense":
                tools.split(tools.convert(parent / name, work / "dense.gguf"), folder / "model", 25)
            else:
                kind = "BF16" if name == "next" else "F32"
                tools.convert(parent / name, folder / "model.gguf", kind, fuse=name == "moe")


if __name__ == "__main__":
    main()
