"""Packs a matrix in each published layout, and unpacks it with others' code where that can be run.

llama.cpp's converter unpacks GPTQ, FP8, compressed-tensors and NVFP4. transformers unpacks MXFP4,
MXFP8 and MLX's groups of 2, 4 and 8 bits. The rest (AWQ, and 3, 5 and 6 bits) keep the values that
were packed, and so they check only that two readings of the format's source agree.
"""

import importlib
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import torch
from tiny_models import Config, Tensors
from torch import Tensor
from transformers.integrations.finegrained_fp8 import Fp8Dequantize
from transformers.integrations.metal_quantization import (
    _affine_dequantize_tensor,
    _affine_quantize_tensor,
)

# A layer's tensors by their last names, and the matrix that they stand for.
Packed = tuple[Tensors, Tensor]
Packer = Callable[[Tensor], Packed]

E2M1 = torch.tensor([0, 0.5, 1, 1.5, 2, 3, 4, 6])


def words(codes: Tensor, bits: int) -> Tensor:
    """Each row as a little-endian stream of bits, in 32-bit words."""
    stream = (codes.long()[..., None] >> torch.arange(bits) & 1).flatten(1)
    stream = torch.nn.functional.pad(stream, (0, -stream.shape[1] % 32))
    return (stream.unflatten(1, (-1, 32)) << torch.arange(32)).sum(-1).int()


def by_converter(config: Config, parts: Tensors) -> Tensor:
    converter = SimpleNamespace(
        hparams={"quantization_config": config},
        model_tensors={f"m.{name}": value.clone for name, value in parts.items()},
        lazy=False,
        _is_nvfp4=False,
        _fp8_as_q8=False,
    )
    importlib.import_module("conversion").ModelBase.dequant_model(converter)
    return converter.model_tensors["m.weight"]().contiguous()


def round_to_groups(
    weight: Tensor, bits: int, group: int, symmetric: bool, dtype: torch.dtype
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Unsigned codes, each group's scale and zero point, and the rounded matrix."""
    top, grouped = 2**bits - 1, weight.unflatten(1, (-1, group))
    low, high = grouped.amin(-1), grouped.amax(-1)
    scales = ((2 * grouped.abs().amax(-1) if symmetric else high - low) / top).to(dtype)
    zeros = (-low / scales).round().clamp(1, top)
    if symmetric:
        zeros = torch.full_like(low, 2 ** (bits - 1))
    codes = ((grouped / scales[..., None]).round() + zeros[..., None]).clamp(0, top)
    values = (codes - zeros[..., None]) * scales[..., None].float()
    return codes.flatten(1), scales, zeros, values.flatten(1)


def gptq(config: Config, dtype: torch.dtype = torch.float16) -> Packer:
    def pack(weight: Tensor) -> Packed:
        bits, group, columns = config["bits"], config["group_size"], weight.shape[1]
        order = torch.randperm(columns) if config.get("desc_act") else torch.arange(columns)
        codes, scales, zeros, values = round_to_groups(
            weight[:, order], bits, group, config["sym"], dtype
        )
        back = order.argsort()
        bias = config.get("checkpoint_format", "gptq") == "gptq"
        parts = {
            "qweight": words(codes[:, back], bits).T.contiguous(),
            "qzeros": words(zeros.T - int(bias), bits),
            "scales": scales.T.contiguous(),
            "g_idx": (back // group).int(),
        }
        return parts, values[:, back] if bits == 3 else by_converter(config, parts)

    return pack


def awq(group: int) -> Packer:
    def interleaved(codes: Tensor) -> Tensor:
        return words(codes.T.unflatten(1, (-1, 8))[..., [0, 2, 4, 6, 1, 3, 5, 7]].flatten(1), 4)

    def pack(weight: Tensor) -> Packed:
        codes, scales, zeros, values = round_to_groups(weight, 4, group, False, torch.float16)
        parts = {"qweight": interleaved(codes), "qzeros": interleaved(zeros)}
        return parts | {"scales": scales.T.contiguous()}, values

    return pack


def compressed_config(layout: str, **weights: Any) -> Config:
    groups = {"group_0": {"weights": weights}}
    return {"quant_method": "compressed-tensors", "format": layout, "config_groups": groups}


def compressed(config: Config) -> Packer:
    """Integers, packed or a byte each."""
    settings = config["config_groups"]["group_0"]["weights"]

    def pack(weight: Tensor) -> Packed:
        bits, group = settings["num_bits"], settings.get("group_size", weight.shape[1])
        codes, scales, zeros, _ = round_to_groups(
            weight, bits, group, settings["symmetric"], torch.bfloat16
        )
        parts = {"weight_scale": scales}
        if config["format"] == "int-quantized":
            parts["weight"] = (codes - 128).to(torch.int8)
        else:
            parts["weight_packed"] = words(codes, bits)
            parts["weight_shape"] = torch.tensor(weight.shape)
        if not settings["symmetric"]:
            parts["weight_zero_point"] = words(zeros.T, bits).T.contiguous()
        return parts, by_converter(config, parts)

    return pack


def fp8(config: Config, name: str, block: tuple[int, int], flat: bool = False) -> Packer:
    """`name` is that of the scales. Flat ones have no dimensions of 1."""

    def pack(weight: Tensor) -> Packed:
        largest = torch.nn.functional.max_pool2d(weight.abs()[None], block, ceil_mode=True)[0]
        scales = (largest / 440).bfloat16()
        each = scales.repeat_interleave(block[0], 0).repeat_interleave(block[1], 1)
        codes = weight / each[: weight.shape[0], : weight.shape[1]]
        parts = {
            "weight": codes.to(torch.float8_e4m3fn),
            name: scales.squeeze().float() if flat else scales,
        }
        return parts, by_converter(config, parts)

    return pack


def e2m1_bytes(grouped: Tensor) -> Tensor:
    codes = (grouped.abs()[..., None] - E2M1).abs().argmin(-1) + 8 * (grouped < 0)
    return words(codes.flatten(1), 4).view(torch.uint8)


def nvfp4(producer: str) -> Packer:
    def pack(weight: Tensor) -> Packed:
        grouped = weight.unflatten(1, (-1, 16))
        scale = torch.tensor(1.0) if producer == "mlx" else weight.abs().max() / (6 * 440)
        factors = (grouped.abs().amax(-1) / 6 / scale).to(torch.float8_e4m3fn)
        codes = e2m1_bytes(grouped / (factors.float() * scale).clamp(min=1e-30)[..., None])
        gguf = importlib.import_module("gguf")
        blocks, _ = importlib.import_module("conversion").ModelBase._nvfp4_pack(codes, factors)
        values = torch.tensor(gguf.dequantize(blocks, gguf.GGMLQuantizationType.NVFP4)) * scale
        parts = {
            "mlx": {"weight": codes.view(torch.uint32), "scales": factors.view(torch.uint8)},
            "modelopt": {
                "weight": codes,
                "weight_scale": factors,
                "weight_scale_2": scale,
                "input_scale": torch.tensor(0.01),
            },
            "compressed-tensors": {
                "weight_packed": codes,
                "weight_scale": factors,
                "weight_global_scale": 1 / scale[None],
            },
        }
        return parts[producer], values

    return pack


def microscaled(bits: int, producer: str) -> Packer:
    """MXFP4 and MXFP8."""

    def pack(weight: Tensor) -> Packed:
        grouped = weight.unflatten(1, (-1, 32))
        powers = grouped.abs().amax(-1).log2().floor() - (2 if bits == 4 else 7)
        scaled, scales = grouped / powers.exp2()[..., None], (powers + 127).to(torch.uint8)
        codes = e2m1_bytes(scaled).view(torch.int8)
        if bits == 8:
            codes = scaled.flatten(1).to(torch.float8_e4m3fn)
        values = Fp8Dequantize(None)._dequantize_one(codes, scales, torch.float32)
        if producer == "mlx":
            return {"weight": codes.view(torch.uint32), "scales": scales}, values
        return {"weight_packed": codes.view(torch.uint8), "weight_scale": scales}, values

    return pack


def mlx(bits: int, group: int, dtype: torch.dtype = torch.bfloat16) -> Packer:
    def pack(weight: Tensor) -> Packed:
        if 32 % bits == 0:
            packed, scales, biases = _affine_quantize_tensor(weight, group, bits)
            scales, biases = scales.to(dtype), biases.to(dtype)
            values = _affine_dequantize_tensor(packed, scales, biases, group, bits)
        else:
            codes, scales, zeros, _ = round_to_groups(weight, bits, group, False, dtype)
            packed, biases = words(codes, bits).view(torch.uint32), (-zeros * scales).to(dtype)
            grouped = codes.unflatten(1, (-1, group)) * scales[..., None] + biases[..., None]
            values = grouped.flatten(1)
        return {"weight": packed, "scales": scales, "biases": biases}, values

    return pack
