"""Distils a model that train_demo.py wrote into a DFlash block drafter. The model is only read."""

import argparse
import sys
from pathlib import Path

import torch
from block_network import BLOCK, WINDOW, BlockDrafter, save_drafter
from demo_tokenizer import END_OF_TEXT
from optimiser import optimise
from tokenizers import Tokenizer
from torch import Tensor
from torch.nn import functional
from train_demo import PREFIX, windows, with_loose_ends
from transformers.models.qwen3_5.modeling_qwen3_5 import Qwen3_5ForCausalLM

TARGET_LAYERS = [2, 5, 7]  # the last is the model's output, after its norm
LENGTH = 192
TEXTS_AT_ONCE = 256
BATCH, ANCHORS, SPAN = 32, 10, 32  # a text's anchors lie within one span
SHARPNESS = 3.0  # of the model's distribution, as a label
DECAY = 2.0  # a position counts for less, as fewer drafts are right that far
SAMPLED_SHARE, TEMPERATURE = 8, 0.7  # one text in so many is sampled; the others are greedy


@torch.no_grad()
def continuations(target: Qwen3_5ForCausalLM, tokens: Tensor) -> tuple[Tensor, Tensor]:
    """Real prefixes as the model continues them, with its hidden states at every token."""
    fresh = windows(tokens, TEXTS_AT_ONCE, int(torch.randint(4, PREFIX, ())))
    sampled = torch.arange(TEXTS_AT_ONCE)[:, None] % SAMPLED_SHARE == 0
    texts, states, cache = [], [], None
    for _ in range(LENGTH - fresh.shape[1] + 1):
        output = target(fresh, past_key_values=cache, use_cache=True, output_hidden_states=True)
        texts.append(fresh)
        states.append(torch.cat([output.hidden_states[i + 1] for i in TARGET_LAYERS], -1).half())
        cache, logits = output.past_key_values, output.logits[:, -1]
        drawn = (logits / TEMPERATURE).softmax(-1).multinomial(1)
        fresh = torch.where(sampled, drawn, logits.argmax(-1, keepdim=True))
    return torch.cat(texts, dim=1), torch.cat(states, dim=1)


def block_loss(
    target: Qwen3_5ForCausalLM,
    drafter: BlockDrafter,
    mask_token: int,
    texts: Tensor,
    states: Tensor,
) -> Tensor:
    """Random blocks of random texts, against the model's own sharpened distribution."""
    picked = torch.randint(len(texts), (BATCH, 1))
    first = int(torch.randint(2 - SPAN // 2, LENGTH - BLOCK - SPAN // 2, ()))
    first = min(max(first, 2), LENGTH - BLOCK - SPAN)
    anchors = first + torch.rand(BATCH, SPAN).argsort()[:, :ANCHORS]
    blocks = torch.full((BATCH, ANCHORS, BLOCK), mask_token)
    blocks[..., 0] = texts[picked, anchors]
    start = max(0, first - WINDOW)
    context = states[picked[:, 0], start : first + SPAN].float()
    rows = drafter(target.model.embed_tokens(blocks), context, anchors - start)
    outputs = states[picked[..., None], anchors[..., None] + torch.arange(BLOCK - 1)]
    wanted = (SHARPNESS * target.lm_head(outputs[..., -rows.shape[-1] :].float())).softmax(-1)
    losses = -(wanted * functional.log_softmax(target.lm_head(rows[:, :, 1:]), -1)).sum(-1)
    weights = torch.exp(-torch.arange(BLOCK - 1) / DECAY)
    return (losses @ weights).mean() / weights.sum()


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="the model's; the last 5%% is held out")
    parser.add_argument("--model", type=Path, required=True, help="the model's folder")
    parser.add_argument("--out", type=Path, required=True, help="the drafter's folder")
    parser.add_argument("--steps", type=int, default=4000)
    parser.add_argument("--texts", type=int, default=4096, help="continuations to learn from")
    parser.add_argument("--seed", type=int, default=1)
    return parser.parse_args()


def main() -> None:
    args = arguments()
    torch.manual_seed(args.seed)
    torch.set_flush_denormal(True)
    try:
        text = args.text.read_text(encoding="utf-8-sig")
        target = Qwen3_5ForCausalLM.from_pretrained(args.model, dtype=torch.float32)
    except (OSError, UnicodeError) as error:
        sys.exit(f"cannot read the text or the model: {error}")
    args.out.mkdir(parents=True, exist_ok=True)
    target.requires_grad_(False)
    tokenizer = Tokenizer.from_file(str(args.model / "tokenizer.json"))
    tokens = torch.tensor(tokenizer.encode(text[: len(text) * 95 // 100]).ids)
    tokens = with_loose_ends(tokenizer, tokens)
    parts = [continuations(target, tokens) for _ in range(max(1, args.texts // TEXTS_AT_ONCE))]
    texts, states = (torch.cat(each) for each in zip(*parts, strict=True))
    mask_token = tokenizer.get_vocab()[END_OF_TEXT]
    drafter = BlockDrafter(target.config.hidden_size, TARGET_LAYERS)
    optimise(
        "dflash",
        drafter.named_parameters(),
        args.steps,
        4e-3,
        lambda _: block_loss(target, drafter, mask_token, texts, states),
    )
    config = target.config
    save_drafter(drafter, config.num_hidden_layers, config.vocab_size, mask_token, args.out)


if __name__ == "__main__":
    main()
