"""Writes a tiny random DFlash drafter for the dense fixture, with what its authors' code predicts.

The GGUF of the same drafter is the work of llama.cpp's converter.
"""

import argparse
import importlib.util
import json
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import torch
from llama_tools import LlamaTools, omit_vocabulary
from safetensors.torch import save_file
from transformers import AutoModelForCausalLM, Qwen3Config

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
BLOCK = 6
WINDOW = 19
LATER_TOKENS = [1, 4, 5]  # of the greedy text, before each block


def authors_model(source: Path) -> Any:
    spec = importlib.util.spec_from_file_location("dflash_model", source / "dflash" / "model.py")
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def settings(target: Any) -> dict[str, Any]:
    depth = target.num_hidden_layers
    return {
        "architectures": ["DFlashDraftModel"],
        "model_type": "qwen3",
        "block_size": BLOCK,
        "dflash_config": {"mask_token_id": 7, "target_layer_ids": [1, 0, depth - 1]},
        "num_target_layers": depth,
        "vocab_size": target.vocab_size,
        "hidden_size": target.hidden_size,
        "intermediate_size": 32,
        "num_hidden_layers": 2,
        "num_attention_heads": 4,
        "num_key_value_heads": 2,
        "head_dim": 8,
        "layer_types": ["full_attention"] * 2,
        "max_position_embeddings": 512,
        "rope_theta": 1000.0,
        "rms_norm_eps": 1e-5,
    }


@torch.no_grad()
def predict(authors: Any, drafter: Any, target: Any, text: list[int], window: int) -> Any:
    """Their eager attention takes a sliding window only as a mask."""
    states = target(torch.tensor([text[:-1]]), output_hidden_states=True).hidden_states
    block = torch.tensor([[text[-1]] + [drafter.mask_token_id] * (BLOCK - 1)])
    positions = torch.arange(len(text) - 1 + BLOCK)
    too_far = positions[-BLOCK:, None] - positions >= window
    rows = drafter(
        position_ids=positions[None],
        attention_mask=torch.where(too_far, -torch.inf, 0.0)[None, None],
        noise_embedding=target.get_input_embeddings()(block),
        target_hidden=authors.extract_context_feature(states, drafter.target_layer_ids),
    )
    return [[round(logit, 6) for logit in row] for row in target.lm_head(rows)[0, 1:].tolist()]


def convert(source: Path, folder: Path, mask_token: int) -> None:
    """The target has no tokenizer for the converter to copy, so that step is replaced."""
    tools = LlamaTools(source, source)
    model = tools.conversion.get_model_class("DFlashDraftModel")

    def set_vocab(converter: Any) -> None:
        omit_vocabulary(converter)
        converter.gguf_writer.add_mask_token_id(mask_token)

    with mock.patch.object(model, "set_vocab", set_vocab):
        model(folder, tools.gguf.LlamaFileType.MOSTLY_BF16, folder / "drafter.gguf").write()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dflash-source", type=Path, required=True, help="z-lab/dflash")
    parser.add_argument("--llama-source", type=Path, required=True, help="llama.cpp's source tree")
    options = parser.parse_args()
    torch.manual_seed(1)
    authors = authors_model(options.dflash_source)
    target = AutoModelForCausalLM.from_pretrained(FIXTURES / "dense", dtype=torch.float32)
    config = settings(target.config)
    drafter = authors.DFlashDraftModel(Qwen3Config(**config, attn_implementation="eager")).eval()
    for value in drafter.parameters():
        spread = 0.3 if value.ndim == 1 else 1.5 / value.shape[-1] ** 0.5
        value.data = (torch.randn_like(value) * spread + (value.ndim == 1)).bfloat16().float()

    folder = FIXTURES / "dflash"
    folder.mkdir(exist_ok=True)
    tensors = {name: value.bfloat16() for name, value in drafter.state_dict().items()}
    save_file(tensors, folder / "model.safetensors", metadata={"format": "pt"})
    (folder / "config.json").write_text(json.dumps(config, indent=2) + "\n")
    known = json.loads((FIXTURES / "dense" / "expected.json").read_text())
    texts = [known["prompt"] + known["greedy"][:count] for count in LATER_TOKENS]
    expected = {
        name: [predict(authors, drafter, target, text, window) for text in texts]
        for name, window in [("full", 1 << 20), ("windowed", WINDOW)]
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")
    convert(options.llama_source, folder, drafter.mask_token_id)


if __name__ == "__main__":
    main()
