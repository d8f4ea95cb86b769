"""The numbers of a score, apart from the words and tables that are made of them."""

from typing import Any, NamedTuple

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.origin import Origin
from samplerzoo.runs.scoring.bias import Deviation

QUANTILES = {"quantile_5": 0.05, "median": 0.5, "quantile_95": 0.95}
SIZES = (
    "effective_sample_size",
    "variance_effective_sample_size",
    "bulk_effective_sample_size",
    "tail_effective_sample_size",
)
# The thresholds of Stan's diagnostics, from Vehtari et al., arXiv:1903.08008.
ADVISED_R_HAT, ADVISED_SIZE_PER_CHAIN = 1.01, 100


class Excerpt(NamedTuple):
    """The draws of the worst few variables, kept for the pictures of a report."""

    places: list[int]
    chains: list[Array]
    diverging: list[Array] | None


def _locked(array: Any) -> Any:
    return None if array is None else validation.read_only(array)


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Figures(KeepsArraysLocked):
    """The fields of a :class:`Score`, which documents them."""

    names: tuple[str, ...]
    n_chains: int
    n_draws: int
    mean: Array = attrs.field(converter=_locked)
    std: Array = attrs.field(converter=_locked)
    quantiles: Array = attrs.field(default=None, converter=_locked)
    effective_sample_size: Array = attrs.field(converter=_locked)
    variance_effective_sample_size: Array = attrs.field(converter=_locked)
    bulk_effective_sample_size: Array = attrs.field(default=None, converter=_locked)
    tail_effective_sample_size: Array = attrs.field(default=None, converter=_locked)
    r_hat: Array = attrs.field(converter=_locked)
    mixed: bool
    message: str
    gradients: float | None
    origin: Origin = attrs.field(factory=Origin)
    distinct_draws: int | None = None
    divergences: int | None = None
    transitions_at_max_tree_depth: int | None = None
    assumed_max_tree_depth: int | None = None
    thinned: bool | None = None
    e_bfmi: tuple[float, ...] | None = None
    dense_metric_gain: float | None = None
    why_no_gain: str = ""
    cost_over_gaussian: float | None = None
    biased: bool | None = None
    deviations: tuple[Deviation, ...] = ()
    heavy_tailed: tuple[str, ...] = ()
    false_alarm_rate: float | None = None
    smallest_visible_bias: float | None = None
    excerpt: Excerpt | None = None

    @property
    def mean_standard_error(self) -> Array:
        """The Monte Carlo standard error of each mean."""
        return np.asarray(self.std / np.sqrt(self.effective_sample_size))

    @property
    def effective_draws_per_gradient(self) -> Array | None:
        """For each mean. It is None unless the gradients are known and the chains have mixed."""
        if not (self.gradients and self.mixed):
            return None
        return self.effective_sample_size / self.gradients

    def to_records(self) -> list[dict[str, Any]]:
        """Return the figures of each variable, ready for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            A flat dictionary for each variable, with its name under "variable". A figure that is
            not known is None.
        """
        fields = ["mean", "std", *SIZES[:2], "r_hat", "effective_draws_per_gradient"]
        fields += (*SIZES[2:], "mean_standard_error")
        columns = {field: getattr(self, field) for field in fields}
        for row, field in enumerate(QUANTILES):
            columns[field] = None if self.quantiles is None else self.quantiles[row]
        records = []
        for at, name in enumerate(self.names):
            record: dict[str, Any] = {"variable": name}
            for field, column in columns.items():
                record[field] = None if column is None else float(column[at])
            records.append(record)
        return records


def in_a_sentence(label: str) -> str:
    """Name a variable so that one known only by its number is not taken for a figure."""
    return f"variable {label}" if label.isdecimal() else label


def least_sizes(figures: Figures) -> Array:
    """Return each variable's smallest effective sample size, of whichever kind."""
    sizes = (getattr(figures, field) for field in SIZES)
    return np.asarray(np.min([size for size in sizes if size is not None], axis=0))


def worst_first(figures: Figures) -> list[int]:
    """Order the variables by how near each comes to one of Stan's thresholds, or how far past."""
    too_few = ADVISED_SIZE_PER_CHAIN * figures.n_chains / least_sizes(figures)
    too_far_apart = (figures.r_hat - 1) / (ADVISED_R_HAT - 1)
    too_far_apart[too_far_apart <= 1] = 0  # below its threshold, R-hat is mostly noise
    return [int(at) for at in np.argsort(-np.maximum(too_few, too_far_apart), kind="stable")]


def worst_values(records: list[dict[str, Any]]) -> dict[str, float | None]:
    """Return the least of each effective sample size, and the largest R-hat."""
    worst: dict[str, float | None] = {}
    for field in (*SIZES, "r_hat", "effective_draws_per_gradient"):
        values = [record[field] for record in records]
        choose = max if field == "r_hat" else min
        worst[field] = None if None in values else choose(values)
    return worst
