"""Find the columns that add nothing to the others, at the precision in which they were stored."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.errors import warn
from samplerzoo.runs.columns.moments import moments
from samplerzoo.runs.columns.purposes import follows_the_density
from samplerzoo.runs.columns.table import Purpose
from samplerzoo.targets.digits import redundant, rounding_variance

# A value that is fixed in theory comes out of a few operations within this many units in the last
# place, and so takes few distinct values.
_ROUNDING_STEPS = 8
# An entry of an array, as in theta[1], OMEGA(1,1) or theta.1. The first group is the array's name.
_ENTRY = re.compile(r"(.+?)(?:[\[(](.*)[\])]|\.(\d[\d.]*))")
# Rounding that makes up this share of a variance adds about 2.5% to the standard deviation.
_VISIBLE_ROUNDING = 0.05


def constant_columns(values: Array, among: Sequence[int]) -> list[int]:
    """List the columns that vary by no more than rounding, in double or in single precision."""
    lowest, highest = (one.astype(np.float64) for one in (values.min(axis=0), values.max(axis=0)))
    half_range, size = highest / 2 - lowest / 2, np.maximum(np.abs(lowest), np.abs(highest))

    def is_within(at: int, precision: type) -> bool:
        tolerance = _ROUNDING_STEPS * float(np.finfo(precision).eps) * size[at]
        return bool(2 * half_range[at] <= tolerance)

    def is_single_rounding(at: int) -> bool:
        distinct = np.unique(values[:, at])
        return len(distinct) <= 4 * _ROUNDING_STEPS and bool(np.any(distinct % 1))

    return [
        at
        for at in among
        if is_within(at, np.float64) or (is_within(at, np.float32) and is_single_rounding(at))
    ]


def degenerate_columns(
    values: Array, kept: Sequence[int], insisted: Collection[int], has_schema: bool
) -> dict[int, Purpose]:
    """Find those that are constant, are linear functions of others, or are the log density."""
    if len(values) < 2:
        return {}
    found = dict.fromkeys(constant_columns(values, kept), Purpose.CONSTANT)
    # Those that were insisted on come first, so that it is the others that are redundant.
    rest = sorted((at for at in kept if at not in found), key=lambda at: at not in insisted)
    enough_rows = 20 * len(rest) + 5000
    stride = max(1, len(values) // enough_rows)
    rows = values[::stride, rest].astype(np.float64)
    # Too few distinct draws would make any column seem redundant.
    n_moves = np.count_nonzero(np.any(rows[1:] != rows[:-1], axis=1))
    sizes = np.abs(rows).max(axis=0)
    if rest and n_moves > len(rest) + 4 and 1e-150 < sizes.min() <= sizes.max() < 1e150:
        rounding = rounding_variance(rows)
        if redundant(moments(rows)[1], rounding):  # which a sample of the rows cannot settle
            places = redundant(moments(values[:, rest])[1], rounding)
            found |= {rest[place]: Purpose.DEPENDENT for place in places}
        free = [place for place, at in enumerate(rest) if at not in found]
        if not has_schema:
            found |= {rest[free[at]]: Purpose.DENSITY for at in follows_the_density(rows[:, free])}
    return {at: why for at, why in found.items() if at not in insisted}


def is_structural(at: int, purpose: Purpose, labels: Sequence[str], values: Array) -> bool:
    """Tell a fixed or mirrored entry of a matrix, or the last of a simplex, which are expected."""
    entry = _ENTRY.fullmatch(labels[at])
    if entry is None:
        return False
    indices = entry[2] or entry[3] or ""
    if re.search(r"[,.]", indices):  # more than one index, and so a matrix
        return True
    siblings = [place for place, label in enumerate(labels) if _array_name(label) == entry[1]]
    sums = values[:100, siblings].sum(axis=1, dtype=np.float64)
    adds_up = np.ptp(sums) <= 1e-4 * np.abs(values[:100, siblings]).max()
    return purpose is Purpose.DEPENDENT and bool(adds_up)


def _array_name(label: str) -> str:
    entry = _ENTRY.fullmatch(label)
    return entry[1] if entry else label


def warn_if_rounded_away(rows: Array, labels: Sequence[str]) -> None:
    """Point out a variable so far from zero that the digits written barely resolve its spread."""
    sample = rows[:: max(1, len(rows) // 2000)].astype(np.float64)
    with np.errstate(all="ignore"):
        variances = (sample - sample[0]).var(axis=0)
        # Discrete variables lie on a coarse grid too, but not so far from zero.
        far_out = np.flatnonzero((sample[0] ** 2 > 1e9 * variances) & (variances > 0))
    if not len(far_out):
        return
    shares = rounding_variance(sample[:, far_out]) / variances[far_out]
    if shares.max() > _VISIBLE_ROUNDING:
        at = far_out[shares.argmax()]
        warn(
            f"Too few digits of {labels[at]} were kept: it lies near {sample[0, at]:.6g}, and "
            "rounding is about as large as its standard deviation, so its variance and "
            "correlations are wrong. Have the sampler save more digits."
        )
