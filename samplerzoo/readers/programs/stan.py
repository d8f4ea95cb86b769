"""Stan's CSV: settings in comments, and the sampler's own columns ending in two underscores."""

import contextlib
import itertools
import math
import re
from typing import NamedTuple

import attrs

from samplerzoo.errors import InvalidTargetError
from samplerzoo.origin import Origin
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text
from samplerzoo.runs.columns.table import Columns, Purpose

_COMMENT = re.compile(r"#\s*(stan_version|Adaptation terminated|save_warmup)")
_DENSITY = re.compile(r"lp__|log_p__", re.IGNORECASE)  # Laplace's method writes only the second
_SETTING = re.compile(r"(\w+)\s*=\s*([\w.()]+)")
# Each algorithm is known by a setting or, if the comments are gone, by a column of its own.
_ALGORITHMS = {
    "pathfinder": "Pathfinder",
    "lp_approx__": "Pathfinder",
    "laplace": "Laplace's method",
    "log_q__": "Laplace's method",
    "variational": "variational inference",
    "meanfield": "variational inference",
    "fullrank": "variational inference",
    "log_g__": "variational inference",
    "fixed_param": "simulation with fixed parameters",
    "nuts": "NUTS",
    "treedepth__": "NUTS",
    "hmc": "static HMC",
}
# CmdStanR and CmdStanPy add the numbers of the chain and the draw.
_PURPOSES = {
    "n_leapfrog__": Purpose.GRADIENTS,
    **dict.fromkeys((".chain", "chain__"), Purpose.CHAIN),
    **dict.fromkeys((".iteration", ".draw", "iter__", "draw__"), Purpose.COUNTER),
}
_METRICS = {"unit_e": "unit", "diag_e": "diagonal", "dense_e": "dense"}


def claims(text: Text) -> bool:
    """Look for a header that begins with lp__, or has it anywhere under Stan's comments."""
    return _header_place(text) is not None


def read(text: Text) -> Contents:
    """List the run, without its warm-up."""
    return run_file("Stan", lambda: _columns(text))


def _header_place(text: Text) -> int | None:
    """Return how many lines, comments apart, come before the header."""
    places = [at for at, (_, line) in enumerate(text.body[:6]) if _DENSITY.search(line)]
    if len(places) != 1:  # a second would label a row of the covariance of a run
        return None
    commented = any(_COMMENT.match(line) for _, line in text.head)
    leads = text.body[places[0]][1].lstrip('"').startswith(("lp__", "lp_approx__"))
    return places[0] if commented or leads else None


def _columns(text: Text) -> Columns:
    header = _header_place(text) or 0
    comments = _Comments.of(text, header)
    if comments.settings.get("method") in ("optimize", "optim"):
        raise InvalidTargetError(
            "It is the path of Stan's optimiser, not draws. Use method=sample."
        )
    columns = logs.marked(logs.under(text, text.body[header]), _purpose)
    origin = _origin(comments, columns.labels)
    purposes = {**columns.purposes, **dict.fromkeys(_momenta(columns.labels), Purpose.BOOKKEEPING)}
    columns = attrs.evolve(columns, purposes=purposes, origin=origin)
    skipped = _rows_before_the_draws(comments, origin)
    return columns.rows(slice(skipped, None)) if skipped else columns


class _Comments(NamedTuple):
    """The settings above the header, and what Stan wrote when its warm-up ended."""

    settings: dict[str, str]
    adapted_after: int | None  # the number of rows above "Adaptation terminated"
    adaptation: list[str]

    @classmethod
    def of(cls, text: Text, header: int) -> "_Comments":
        settings: dict[str, str] = {}
        adapted_at, adaptation = None, []
        for lines_before, comment in text.comments():
            if adapted_at is not None and lines_before > adapted_at:
                break
            if comment.startswith("Adaptation terminated"):
                adapted_at = lines_before
            elif adapted_at is not None:
                adaptation.append(comment)
            elif lines_before <= header and (match := _SETTING.match(comment)):
                settings.setdefault(match[1], match[2].lower())
        adapted_after = None if adapted_at is None else max(adapted_at - header - 1, 0)
        return cls(settings, adapted_after, adaptation)

    def whole(self, *keys: str) -> int | None:
        """Return a setting that CmdStan and RStan may know by different names."""
        return next((logs.whole(self.settings, k, 0) for k in keys if k in self.settings), None)

    def inverse_metric(self) -> list[float] | None:
        """Return the adapted diagonal, unless it is missing or is not what Stan writes."""
        for comment, following in itertools.pairwise(self.adaptation):
            if comment.startswith("Diagonal elements of inverse mass matrix"):
                with contextlib.suppress(ValueError):
                    variances = [float(cell) for cell in following.rstrip(", ").split(",")]
                    return variances if all(0 < v < math.inf for v in variances) else None
        return None


def _origin(comments: _Comments, labels: tuple[str, ...]) -> Origin:
    # CmdStan has a setting for each choice. RStan writes them as one, such as NUTS(diag_e).
    keys = ("method", "algorithm", "engine", "metric", "sampler_t")
    choices = set(re.findall(r"\w+", " ".join(comments.settings.get(key, "") for key in keys)))
    choices |= set(labels) & _ALGORITHMS.keys()
    return Origin(
        program="Stan",
        algorithm=next((name for mark, name in _ALGORITHMS.items() if mark in choices), None),
        metric=next((name for mark, name in _METRICS.items() if mark in choices), None),
        inverse_metric=comments.inverse_metric(),
        warm_up=comments.whole("num_warmup", "warmup"),
        max_tree_depth=comments.whole("max_depth", "max_treedepth") or None,
        thinning=comments.whole("thin") or 1,
    )


def _rows_before_the_draws(comments: _Comments, origin: Origin) -> int:
    if origin.algorithm == "variational inference":
        return 1  # the mean of the approximation
    if comments.adapted_after is not None:
        return comments.adapted_after
    saved = comments.settings.get("save_warmup") in ("1", "true")
    if not saved or origin.algorithm == _ALGORITHMS["fixed_param"]:
        return 0
    return math.ceil((origin.warm_up or 0) / origin.thinning)


def _momenta(labels: tuple[str, ...]) -> range:
    """Find the momenta and gradients that follow the positions in a diagnostic file."""
    names = [label for label in labels if not label.endswith("__")]
    positions = names[: len(names) // 3]
    expected = [f"{prefix}{name}" for prefix in ("", "p_", "g_") for name in positions]
    return range(len(labels) - 2 * len(positions), len(labels)) if names == expected else range(0)


def _purpose(name: str) -> Purpose | None:
    return _PURPOSES.get(name.lower(), Purpose.BOOKKEEPING if name.endswith("__") else None)
