"""Writes configs that scale the dense fixture's RoPE, with transformers' logits for each."""

import argparse
import itertools
import json
import shutil
import tempfile
from pathlib import Path

from expectations import expectations, write_json
from tiny_models import Config, Reference, set_up

# With three rotary pairs, these put one pair on the ramp and one at each of its ends.
YARN: Config = {"rope_type": "yarn", "factor": 4.0, "original_max_position_embeddings": 64}
SCALINGS: dict[str, Config] = {
    "yarn": YARN,
    "yarn-tuned": YARN
    | {"beta_fast": 6, "beta_slow": 1.5, "truncate": False, "mscale": 2, "mscale_all_dim": 0.5},
    "linear": {"rope_type": "linear", "factor": 2.5},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "fixtures")
    out = parser.parse_args().out
    set_up()
    for name, scaling in SCALINGS.items():
        config = json.loads((out / "dense" / "config.json").read_text())
        config["rope_parameters"] |= scaling
        folder = out / f"rope-{name}"
        folder.mkdir(exist_ok=True)
        write_json(folder / "config.json", config)
        with tempfile.TemporaryDirectory() as temporary:
            shutil.copy(out / "dense" / "model.safetensors", temporary)
            shutil.copy(folder / "config.json", temporary)
            reference = Reference(Path(temporary))
            attempts = (expectations(reference, seed) for seed in itertools.count())
            write_json(folder / "expected.json", next(it for it, gap in attempts if gap > 0.01))


if __name__ == "__main__":
    main()
