"""Draw every figure of the paper, and check its claims: python make_all.py FOLDER."""

import sys
from pathlib import Path

import claims
import langevin_scaling
import loss_landscape
import networks_at_work
import optimal_spectrum
import speed
import toy_posterior

# By the paper's numbers. Its second figure is a diagram.
FIGURES = {
    1: toy_posterior,
    3: langevin_scaling,
    4: speed,
    5: loss_landscape,
    6: optimal_spectrum,
    7: networks_at_work,
}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    for number, module in FIGURES.items():
        path = folder / f"{number}-{module.__name__.replace('_', '-')}.png"
        module.draw().savefig(path, dpi=120)
        print(path)
    (folder / "claims.md").write_text(claims.table() + "\n", encoding="utf-8")
    print(folder / "claims.md")
