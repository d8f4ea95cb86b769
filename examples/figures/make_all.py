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

FIGURES = (
    toy_posterior,
    langevin_scaling,
    speed,
    loss_landscape,
    optimal_spectrum,
    networks_at_work,
)

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    for number, module in enumerate(FIGURES, start=1):
        path = folder / f"{number}-{module.__name__.replace('_', '-')}.png"
        module.draw().savefig(path, dpi=120)
        print(path)
    (folder / "claims.md").write_text(claims.table() + "\n", encoding="utf-8")
    print(folder / "claims.md")
