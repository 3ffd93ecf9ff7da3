"""Writes the grids of ggml's IQ types, from the gguf package, as Codebooks.java reads them."""

from pathlib import Path

import numpy as np
from gguf import quants

PACKAGE = "hybrid-model/src/main/resources/io/github/treewy/model/internal/tensor"


def main() -> None:
    entries = []
    for name in ["IQ2_XXS", "IQ2_XS", "IQ2_S", "IQ1_S", "IQ3_XXS", "IQ3_S"]:
        kind = getattr(quants, name)
        kind.init_grid()
        ranks = np.searchsorted(kind.grid_map, kind.grid.reshape(kind.grid_shape))
        shifts = np.arange(0, 16, 16 // ranks.shape[1])
        entries.append((ranks << shifts).sum(axis=1).astype("<u2"))
    folder = Path(__file__).parents[2] / PACKAGE
    folder.mkdir(parents=True, exist_ok=True)
    np.concatenate(entries).tofile(folder / "codebooks.bin")


if __name__ == "__main__":
    main()
