"""Draw every figure of the paper, and check its claims: python make_all.py FOLDER [PAGE].

The table of claims replaces the one in PAGE, or else goes into FOLDER with the figures.
"""

import sys
from pathlib import Path

import claims
import langevin_scaling
import loss_landscape
import matplotlib.pyplot as plt
import networks_at_work
import optimal_spectrum
import speed
import toy_posterior
from PIL import Image

# By the paper's numbers. Its second figure is a diagram.
FIGURES = {
    1: toy_posterior,
    3: langevin_scaling,
    4: speed,
    5: loss_landscape,
    6: optimal_spectrum,
    7: networks_at_work,
}

BEGIN, END = "<!-- `make figures` writes this table. -->", "<!-- End of the table. -->"


def save(figure: plt.Figure, path: Path) -> None:
    """Write a PNG of 256 colours, which is small enough to keep in the repository."""
    figure.savefig(path, dpi=min(120, 1300 / figure.get_figwidth()))
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, dither=0)
    small.save(path, optimize=True)


def with_claims(page: str, table: str) -> str:
    """Return a page with this table between its two marks."""
    above, rest = page.split(BEGIN)
    _, below = rest.split(END)
    return f"{above}{BEGIN}\n\n{table}\n\n{END}{below}"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    for number, module in FIGURES.items():
        path = folder / f"{number}-{module.__name__.replace('_', '-')}.png"
        save(module.draw(), path)
        print(path)
    if len(sys.argv) > 2:
        path = Path(sys.argv[2])
        text = with_claims(path.read_text(encoding="utf-8"), claims.table())
    else:
        path, text = folder / "claims.md", claims.table() + "\n"
    path.write_text(text, encoding="utf-8")
    print(path)
