"""Writes a GGUF with YaRN that mixes the 1- to 4-bit types, as ggml's own quantisers make them."""

import argparse
import ctypes
import shutil
import tempfile
from pathlib import Path
from typing import Any

import llama_tools
import numpy as np
import torch
from llama_library import Llama, LlamaModel
from llama_tools import LlamaTools
from make_fixtures import ROPE, make
from make_quantised_fixtures import DENSE
from tiny_models import Reference, random_tensors, save, set_up

YARN = {"rope_type": "yarn", "factor": 4.0, "original_max_position_embeddings": 64}
CONFIG = DENSE | {
    "hidden_size": 256,
    "intermediate_size": 32,
    "full_attention_interval": 2,
    "rope_parameters": ROPE | YARN | {"mrope_section": [2, 1, 1]},
}

# By the end of a tensor's name in the folder, and in the GGUF. The converter reorders the columns
# of the GDN's output projection, which would change its blocks, so that one is left alone.
TYPES = [
    ("embed_tokens", "token_embd", "Q2_K"),
    ("lm_head", "output", "Q3_K"),
    ("in_proj_qkv", "attn_qkv", "IQ2_XXS"),
    ("in_proj_z", "attn_gate", "IQ1_S"),
    ("in_proj_a", "ssm_alpha", "Q3_K"),
    ("in_proj_b", "ssm_beta", "Q2_K"),
    ("q_proj", "attn_q", "IQ1_M"),
    ("k_proj", "attn_k", "IQ3_S"),
    ("v_proj", "attn_v", "IQ3_XXS"),
    ("o_proj", "attn_output", "MXFP4"),
    ("gate_proj", "ffn_gate", "IQ2_XS"),
    ("up_proj", "ffn_up", "IQ2_S"),
    ("down_proj", "ffn_down", "IQ4_NL"),
    ("fc", "eh_proj", "IQ1_S"),
]


class Quantiser:
    def __init__(self, tools: LlamaTools) -> None:
        self.gguf = tools.gguf
        self.library = ctypes.CDLL(str(next(tools.binaries.glob("libggml-base.*so*"))))

    def kind(self, name: str, column: int) -> Any:
        stem = name.split(".")[-2]
        found = [row[2] for row in TYPES if row[column] == stem]
        return self.gguf.GGMLQuantizationType[found[0]] if found else None

    def blocks(self, matrix: Any, kind: Any) -> Any:
        """Every column counts as equally important."""
        source = np.ascontiguousarray(matrix, np.float32)
        importance = np.ones(source.shape[1], np.float32)
        out = np.zeros(self.gguf.quant_shape_to_byte_shape(source.shape, kind), np.uint8)
        sizes = [ctypes.c_int64(size) for size in (0, *source.shape)]
        self.library.ggml_quantize_chunk(
            int(kind), source.ctypes, out.ctypes, *sizes, importance.ctypes
        )
        return out

    def rewrite(self, source: Path, file: Path) -> None:
        reader = self.gguf.GGUFReader(source)
        writer = self.gguf.GGUFWriter(file, "qwen35")
        for key, field in reader.fields.items():
            if not key.startswith("GGUF.") and key != "general.architecture":
                writer.add_key_value(key, field.contents(), *field.types)
        for tensor in reader.tensors:
            kind, data = self.kind(tensor.name, 1), np.array(tensor.data)
            if tensor.name.endswith("ssm_out.weight"):
                kind = self.gguf.GGMLQuantizationType.BF16
            stored = data if kind is None else self.blocks(data, kind)
            writer.add_tensor(tensor.name, stored, raw_dtype=kind)
        writer.write_header_to_file()
        writer.write_kv_data_to_file()
        writer.write_tensors_to_file()
        writer.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    llama_tools.add_arguments(parser)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "fixtures")
    options = parser.parse_args()
    set_up()
    tools = LlamaTools(options.llama_source, options.llama_bin)
    quantiser = Quantiser(tools)
    folder = options.out / "gguf-small"
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)

        def write(rounded: Path, seed: int) -> None:
            tensors = {k: v.bfloat16().float() for k, v in random_tensors(CONFIG, seed).items()}
            save(work / "source", CONFIG, tensors)
            for name, value in tensors.items():
                if (kind := quantiser.kind(name, 0)) is not None:
                    blocks = quantiser.blocks(value.numpy(), kind)
                    tensors[name] = torch.tensor(tools.gguf.dequantize(blocks, kind))
            save(rounded, CONFIG, tensors)

        make(work / folder.name, write)
        shutil.copy(work / folder.name / "expected.json", folder)
        quantiser.rewrite(tools.convert(work / "source", work / "f32.gguf"), folder / "model.gguf")

        # llama.cpp must read the converter's YaRN keys as transformers reads the config.
        prompt = list(range(CONFIG["vocab_size"]))
        theirs, _ = LlamaModel(Llama(options.llama_bin), work / "f32.gguf").run(prompt)
        error = np.abs(theirs[-1] - Reference(work / "source").logits(prompt).numpy()).max()
        print(f"llama.cpp is within {error:.1e} of transformers")
        if not error < 1e-3:
            raise SystemExit(1)


if __name__ == "__main__":
    main()
