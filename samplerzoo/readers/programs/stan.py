"""Stan's CSV: settings in comments, and the sampler's own columns ending in two underscores."""

import math
import re

import attrs

from samplerzoo.columns.table import Columns, Purpose
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, run_file
from samplerzoo.readers.programs import logs
from samplerzoo.readers.text import Text

_COMMENT = re.compile(r"#\s*(stan_version|Adaptation terminated|save_warmup)")
_SETTING = re.compile(r"(\w+)\s*=\s*([\w.]+)")


def claims(text: Text) -> bool:
    """Look for a header that begins with lp__, or has it anywhere under Stan's comments."""
    return _header_place(text) is not None


def read(text: Text) -> Contents:
    """List the run, without its warm-up."""
    return run_file("Stan", lambda: _columns(text))


def _header_place(text: Text) -> int | None:
    """Return how many lines, comments apart, come before the header."""
    places = [at for at, (_, line) in enumerate(text.body[:6]) if "lp__" in line.lower()]
    if len(places) != 1:  # a second would label a row of the covariance of a run
        return None
    commented = any(_COMMENT.match(line) for _, line in text.head)
    leads = text.body[places[0]][1].lstrip('"').startswith("lp__")
    return places[0] if commented or leads else None


def _columns(text: Text) -> Columns:
    settings: dict[str, str] = {}
    adapted_after, header = None, _header_place(text) or 0
    for lines_before, comment in text.comments():
        if comment.startswith("Adaptation terminated"):
            adapted_after = max(lines_before - header - 1, 0)
            break
        if lines_before <= header and (match := _SETTING.match(comment)):
            settings.setdefault(match[1], match[2].lower())
    if settings.get("method") in ("optimize", "optim"):
        raise InvalidTargetError(
            "It is the path of Stan's optimiser, not draws. Use method=sample."
        )
    thin = max(1, logs.whole(settings, "thin", 1))
    skipped = int(settings.get("method") == "variational")  # whose first row is the mean
    if adapted_after:
        skipped = adapted_after
    elif (
        settings.get("save_warmup") in ("1", "true") and settings.get("algorithm") != "fixed_param"
    ):
        warm_up = logs.whole(settings, "num_warmup", logs.whole(settings, "warmup", 0))
        skipped = math.ceil(warm_up / thin) * (adapted_after is None)
    columns = logs.marked(logs.under(text, text.body[header]), _purpose)
    if thin > 1:  # the leapfrog steps between the draws kept are not written
        purposes = dict.fromkeys(columns.purposes, Purpose.BOOKKEEPING)
        columns = attrs.evolve(columns, purposes=purposes)
    return columns.rows(slice(skipped, None)) if skipped else columns


def _purpose(name: str) -> Purpose | None:
    if name.lower() == "n_leapfrog__":
        return Purpose.GRADIENTS
    return Purpose.BOOKKEEPING if name.endswith("__") else None
