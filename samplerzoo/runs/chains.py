"""Draws, in whatever form they were given, as a list of plain chains."""

import os
from typing import Any

import attrs
import numpy as np

from samplerzoo import validation
from samplerzoo._formatting import flag_value, listed
from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidArgumentError, RunTooShortError, warn
from samplerzoo.origin import Origin
from samplerzoo.runs.columns.arrays import refuse_a_matrix
from samplerzoo.runs.columns.axes import advice
from samplerzoo.runs.columns.layout import FEWEST_DRAWS, chains_of_rows, in_usual_order
from samplerzoo.runs.columns.objects import is_a_result
from samplerzoo.runs.columns.selection import labels_of
from samplerzoo.runs.columns.traces import trace_of
from samplerzoo.trace import GRADIENTS, Trace

_ROUNDING_RANGE = 1e-15  # of a variable's size: a few units in the last place of a double
_MERGED = 1e-3  # standard deviations, within which two chains are the same
_MOVES_THAT_SHOW_A_COPY = 8  # fewer than the later half of the shortest chain has
# The error of a variance needs fourth powers, which overflow or underflow beyond these ranges.
_SMALLEST_RANGE, _LARGEST_RANGE = 1e-70, 1e70


@attrs.frozen(eq=False)
class Chains:
    """Chains of shape (draw, N) without weights, and what the sampler recorded about them.

    Attributes
    ----------
    each : list of (draw, N) ndarray
        The draws of each chain.
    gradients : float, optional
        The number of gradient evaluations in all chains together.
    statistics : dict
        A Trace's statistics and its gradients, each as a list with a vector for each chain.
    """

    each: list[Array]
    names: tuple[str, ...] | None = None
    gradients: float | None = None
    statistics: dict[str, list[Array]] = attrs.field(factory=dict)
    origin: Origin = attrs.field(factory=Origin)

    @classmethod
    def of(cls, draws: Any, what: str = "draws", *, keep_copies: bool = False) -> "Chains":
        """Take a Trace, a sampler's result, an array, or a list with an array for each chain.

        Whole weights are written out as the repeats that they stand for.
        """
        if isinstance(draws, str | os.PathLike):
            raise InvalidArgumentError(
                f"The {what} must be a run, and not a path. Read it with samplerzoo.load_trace."
            )
        if isinstance(draws, Trace) or is_a_result(draws):
            trace = trace_of(draws)
            _check_finite(what, trace.draws)
            chains = cls._of_trace(trace)
        elif isinstance(draws, list | tuple) and _are_of_unequal_length(draws):
            chains = cls([validation.real_array(what, one) for one in draws])
        else:
            each, remark = _chains_of_array(what, draws)
            chains = cls(each, origin=Origin(remarks=[remark]))
        chains._check(what)
        return chains if keep_copies else chains.without_copies()

    def without_copies(self) -> "Chains":
        """Count each chain once, with its gradients, and name those that repeat another."""
        originals = _originals(self.each)
        kept = [at for at, original in enumerate(originals) if at == original]
        if len(kept) == len(self.each):
            return self
        copies = [f"{at + 1} repeats {of + 1}" for at, of in enumerate(originals) if at != of]
        remark = (
            f"Some chains are copies of others: counting from 1, chain {listed(copies)}. Only "
            f"{len(kept)} of the {len(self.each)} chains can count. Give each a seed of its own."
        )
        warn(remark)
        each = [self.each[at] for at in kept]
        statistics = {name: [one[at] for at in kept] for name, one in self.statistics.items()}
        gradients = self.gradients and self.gradients * sum(map(len, each)) / self.n_draws
        return Chains(each, self.names, gradients, statistics, self.origin.with_remark(remark))

    @classmethod
    def _of_trace(cls, trace: Trace) -> "Chains":
        if not trace.origin.is_in_order:
            raise InvalidArgumentError(
                "The draws were shuffled or sorted, as by RStan's extract or a nested sampler. "
                "They are no longer a Markov chain, and have no autocorrelation or R-hat, though "
                "load_target can still fit them. From RStan, save as.array(fit) instead."
            )
        repeats = None if trace.weights is None else _repeats(trace.weights, trace.draws.shape[2])

        def written_out(values: Array) -> list[Array]:
            if repeats is None:
                return list(values)
            pairs = zip(values, repeats, strict=True)
            return [np.repeat(chain, counts, axis=0) for chain, counts in pairs if counts.any()]

        statistics = {name: written_out(values) for name, values in trace.statistics.items()}
        spent = None
        if trace.gradients is not None and trace.gradients.any():
            spent = float(trace.gradients.sum())
            statistics[GRADIENTS] = written_out(trace.gradients)
        return cls(written_out(trace.draws), trace.names, spent, statistics, trace.origin)

    def pooled(self, statistic: str) -> Array | None:
        """Return a statistic of all chains as one vector, or None if it was not recorded."""
        return np.concatenate(self.statistics[statistic]) if statistic in self.statistics else None

    def split(self, rows: Array) -> list[Array]:
        """Cut an array with a row for each draw of the whole run back into chains."""
        return np.split(rows, np.cumsum([len(chain) for chain in self.each])[:-1])

    @property
    def dim(self) -> int:
        """The number of variables."""
        return int(self.each[0].shape[1])

    @property
    def n_draws(self) -> int:
        """The number of draws in all chains together."""
        return sum(map(len, self.each))

    @property
    def labels(self) -> tuple[str, ...]:
        """The names, or else the numbers from 0."""
        return labels_of(self.names, self.dim)

    def mean(self) -> Array:
        """Return the mean over all chains."""
        return np.asarray(sum(chain.sum(axis=0) for chain in self.each) / self.n_draws)

    def _check(self, what: str) -> None:
        if len({chain.shape[1] for chain in self.each}) != 1 or not self.dim:
            raise InvalidArgumentError(f"Every chain of the {what} must have the same variables.")
        shortest = min(map(len, self.each))
        if shortest < FEWEST_DRAWS:
            # One short chain of many variables is more likely a chain in each row.
            is_wide = len(self.each) == 1 and self.dim >= FEWEST_DRAWS
            likely = ("chain", "draw") if is_wide else ("draw", "chain", "variable")
            raise RunTooShortError(
                f"A chain of the {what} has {shortest} draws, and at least {FEWEST_DRAWS} are "
                f"needed. Run for longer, or if the layout was misread, {advice(likely)}."
            )
        highest = np.max([chain.max(axis=0) for chain in self.each], axis=0)
        lowest = np.min([chain.min(axis=0) for chain in self.each], axis=0)
        spread = highest - lowest
        is_stuck = spread <= _ROUNDING_RANGE * np.abs(highest)
        if is_stuck.any():
            stuck = [self.labels[at] for at in np.flatnonzero(is_stuck)]
            raise InvalidArgumentError(
                f"In the {what}, variable {', '.join(stuck[:5])} never moves, and so has no score. "
                f"If it was fixed on purpose, leave it out with --exclude {flag_value(stuck)} "
                "(exclude= of load_trace)."
            )
        is_extreme = (spread > _LARGEST_RANGE) | (spread < _SMALLEST_RANGE)
        if is_extreme.any():
            extreme = [self.labels[at] for at in np.flatnonzero(is_extreme)]
            raise InvalidArgumentError(
                f"In the {what}, variable {', '.join(extreme[:5])} is too large or too small to "
                f"score. Change its units, or leave it out with --exclude {flag_value(extreme)} "
                "(exclude= of load_trace)."
            )


def _are_of_unequal_length(chains: list[Any] | tuple[Any, ...]) -> bool:
    return all(np.ndim(one) == 2 for one in chains) and len({np.shape(c) for c in chains}) > 1


def _chains_of_array(what: str, draws: Any) -> tuple[list[Array], str]:
    """Find the chains of a bare array, which has no bookkeeping to leave out, with any remark."""
    is_plain = type(draws) is np.ndarray and draws.dtype == np.float64
    array = _check_finite(what, draws) if is_plain else validation.real_array(what, draws)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim not in (2, 3) or not array.size:
        raise InvalidArgumentError(
            f"The {what} must have the shape (chain, draw, N), not {array.shape}."
        )
    if array.ndim == 2:
        refuse_a_matrix(array)
        chain_of_row, remark = chains_of_rows(array)
        n_chains = int(chain_of_row.max()) + 1
        return [array[first::n_chains] for first in range(n_chains)], remark
    if isinstance(draws, list | tuple):
        return list(array), ""
    array, remark = in_usual_order(array)
    return list(array), remark


def _originals(each: list[Array]) -> list[int]:
    """Return, for each chain, the first chain of which it is a copy, which may be itself.

    Chains with one seed and different starts merge, so it is their later halves that are compared.
    """
    shortest = min(map(len, each))
    later = [chain[shortest // 2 : shortest] for chain in each]
    last_draws = np.array([half[-1, :4] for half in later])
    originals = list(range(len(each)))
    for at, half in enumerate(later):
        # Chains that barely move can agree by chance, as those of a discrete variable do.
        n_moves = np.count_nonzero(np.any(np.diff(half, axis=0), axis=1))
        if originals[at] != at or n_moves < _MOVES_THAT_SHOW_A_COPY:
            continue
        tolerance = _MERGED * half.std(axis=0)
        end_alike = np.all(np.abs(last_draws[at + 1 :] - last_draws[at]) <= tolerance[:4], axis=1)
        for other in at + 1 + np.flatnonzero(end_alike):
            if np.all(np.abs(later[other] - half) <= tolerance):
                originals[other] = at
    return originals


def _check_finite(what: str, array: Array) -> Array:
    """Return a finite array without copying it. For any other, `real_array` raises the error."""
    return array if np.isfinite(array).all() else validation.real_array(what, array)


def _repeats(weights: Array, dim: int) -> IntArray:
    """Return how often each draw is repeated. Equal weights count once, whatever their size."""
    present = weights[weights > 0]
    are_equal = len(present) > 0 and np.ptp(present) == 0
    repeats = weights / present[0] if are_equal else weights
    if np.any(repeats % 1) or not len(present):
        raise InvalidArgumentError(
            "The draws have importance weights, as a nested sampler's do. They are not a Markov "
            "chain, so they have no autocorrelation or R-hat. load_target can still fit them."
        )
    check_trace_bytes(8 * int(repeats.sum()) * dim)
    return repeats.astype(np.int64)
