"""Recover the space in which a Hamiltonian sampler moved, from the values that it saved.

A file holds constrained values, such as a positive scale where the sampler moved its logarithm,
and after them any number of derived quantities. The sampler's metric knows of neither.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.estimators.ranks import normal_scores
from samplerzoo.runs import transitions
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.programs import program_named

# A variance agrees with the adapted metric within this factor, which is about four times the
# error of a metric that four chains have each estimated from 500 draws.
_METRIC_AGREEMENT = 1.4
# A transformation must raise the Gaussian log likelihood of a variable by this much for each draw.
# That takes a skewness of about 0.25, which chance does not give to a thousand draws.
_CLEARLY_MORE_GAUSSIAN = 0.005
_MATRIX_ENTRY = re.compile(r"(.+?)[.\[](\d+)[.,] ?(\d+)\]?")


class CannotPredict(Exception):
    """The run does not allow a prediction. The message says why, as the end of a sentence."""


class OtherCoordinates(CannotPredict):
    """The variables may not be those in which the sampler moved, of which there were `dim`."""

    def __init__(self, reason: str, dim: int) -> None:
        super().__init__(
            f"{reason}. If some variables are derived from others, leave them out with --exclude, "
            "or with load_trace(run, exclude=...) in Python"
        )
        self.dim = dim


class _Transformed(NamedTuple):
    """One guess at a variable's unconstrained values."""

    values: Array
    log_jacobian: float  # its mean over the draws
    is_a_share: bool = False  # of a whole that the next variable may go on dividing

    @property
    def log_likelihood(self) -> float:
        """That of a Gaussian fitted to these values, for each draw, as in Box and Cox (1964)."""
        return self.log_jacobian - math.log(self.values.std() + 1e-300)


def sampled_variables(chains: Chains) -> list[int]:
    """Return the places of the variables that were sampled, and not derived from those."""
    origin, labels = chains.origin, chains.labels
    fixed_by_others = _cholesky_diagonals(chains)
    free = [name for name in origin.variables or labels if name not in fixed_by_others]
    present = [at for at, name in enumerate(labels) if name not in fixed_by_others]
    fewest, most = _sampled_dimensions(chains)
    if fewest is None or most is None:
        return present
    estimate = (fewest + most) // 2
    if len(present) < fewest:
        raise CannotPredict(
            f"the sampler moved in about {estimate:,} dimensions, and only "
            f"{len(present):,} are here. If you left some out, score the run with all of them"
        )
    if program_named(origin.program).saves_parameters_first:
        wanted = set(free if len(free) <= most else free[:estimate])
        missing = [name for name in free if name in wanted and name not in labels]
        if missing:
            raise CannotPredict(
                f"{missing[0]} was left out. Score the run with all of its parameters"
            )
        return [at for at in present if labels[at] in wanted]
    if len(present) > most:
        raise OtherCoordinates(
            f"the sampler moved in about {estimate:,} dimensions, and we cannot tell how these "
            f"{len(present):,} variables map onto those",
            estimate,
        )
    return present


def unconstrained(rows: Array, adapted_variances: Array | None) -> Array:
    """Undo each variable's constraint, as far as the values and the adapted metric reveal it.

    `adapted_variances` has the floor that the program adds to its metric taken off.
    """
    result = np.empty_like(rows)
    remaining = np.ones(len(rows))  # what the shares so far have left of a simplex
    for at, values in enumerate(rows.T):
        guesses = list(_usual_transformations(values))
        if adapted_variances is None:
            result[:, at] = _most_gaussian(guesses).values
            continue
        previous = rows[:, at - 1] if at else values
        guesses += _dependent_transformations(values, previous, remaining)
        variance = adapted_variances[at]
        agreeing = [one for one in guesses if _agrees(one.values.var(), variance)]
        if agreeing:
            best = _most_gaussian(agreeing)
        else:  # there are bounds that we do not know, and ranks are blind to those
            best = _Transformed(normal_scores(values[:, None])[:, 0] * math.sqrt(variance), 0.0)
        result[:, at] = best.values
        if not best.is_a_share:
            remaining = np.ones(len(rows))
        elif np.all(values < remaining):  # the same simplex goes on
            remaining = remaining - values
        else:  # this is the first entry of another
            remaining = 1 - values
    return result


def _agrees(variance: float, adapted: float) -> bool:
    unresolved = 2e-5  # under Stan's floor, the metric says only that a variance is tiny
    ratio = (variance + unresolved) / (adapted + unresolved)
    return 1 / _METRIC_AGREEMENT < ratio < _METRIC_AGREEMENT


def _most_gaussian(guesses: list[_Transformed]) -> _Transformed:
    """Keep the first guess, which is the simplest, unless another is clearly better."""
    best = max(guesses, key=lambda guess: guess.log_likelihood)
    gain = best.log_likelihood - guesses[0].log_likelihood
    return best if gain > _CLEARLY_MORE_GAUSSIAN else guesses[0]


def _usual_transformations(values: Array) -> Iterator[_Transformed]:
    yield _Transformed(values, 0.0)
    lowest, highest = values.min(), values.max()
    if lowest > 0 and highest < 1:
        yield _logit(values, 1 - values)._replace(is_a_share=True)
    if lowest > 0:
        yield _logarithm(values)
    if lowest > -1 and highest < 1:
        yield _logit((1 + values) / 2, (1 - values) / 2, span=2.0)


def _dependent_transformations(
    values: Array, previous: Array, remaining: Array
) -> Iterator[_Transformed]:
    """Try the next entry of an ordered vector, and of a simplex that is made by stick-breaking."""
    if np.all(values > previous):
        yield _logarithm(values - previous)
    if remaining.min() < 1 and np.all((values > 0) & (values < remaining)):
        share = values / remaining
        yield _logit(share, 1 - share, span=remaining)._replace(is_a_share=True)


def _logarithm(gap: Array) -> _Transformed:
    return _Transformed(np.log(gap), -float(np.log(gap).mean()))


def _logit(share: Array, rest: Array, span: Array | float = 1.0) -> _Transformed:
    return _Transformed(np.log(share / rest), -float(np.log(span * share * rest).mean()))


def _sampled_dimensions(chains: Chains) -> tuple[int, int] | tuple[None, None]:
    """Return the least and the greatest number of dimensions in which the sampler can have moved.

    If the metric was not saved, the kinetic energy tells, since twice that is χ² with a degree of
    freedom for each dimension.
    """
    if chains.origin.inverse_metric:
        dim = len(chains.origin.inverse_metric)
        return dim, dim
    kinetic = transitions.kinetic_energy(chains)
    if kinetic is None:
        return None, None
    mean = float(2 * kinetic.mean())
    margin = 4 * 2 * kinetic.std() / math.sqrt(len(kinetic))  # four standard errors
    return min(math.ceil(mean - margin), round(mean)), max(int(mean + margin), round(mean))


def _cholesky_diagonals(chains: Chains) -> set[str]:
    """Name the diagonal of a correlation matrix's Cholesky factor, whose rows have unit length."""
    rows_of_matrices = defaultdict(list)
    for at, name in enumerate(chains.labels):
        entry = _MATRIX_ENTRY.fullmatch(name)
        if entry:
            rows_of_matrices[entry[1], entry[2]].append(at)
    opening = chains.each[0][:20]
    return {
        chains.labels[places[-1]]
        for places in rows_of_matrices.values()
        if np.allclose(np.sum(opening[:, places] ** 2, axis=1), 1, rtol=0, atol=1e-4)
    }
