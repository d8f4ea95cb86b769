"""The means, variances and covariances that the test for bias compares, with their errors.

All are measured from the true mean, in true standard deviations.
"""

import itertools
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplerzoo._typing import Array
from samplerzoo.estimators.spectrum import average
from samplerzoo.linalg.symmetric import whitening
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.scoring.tail_index import Tails, fit_tails
from samplerzoo.targets.gaussian import Gaussian

# Covariances are tested pair by pair only within these limits on time and memory.
_MOST_PAIRS = 500
_MOST_PRODUCTS = 10**8
# Reference draws with less variance than this along an axis obey a constraint, as a simplex does.
# What is left there is the rounding of a file, at six digits or more.
_LEAST_AXIS_VARIANCE = 1e-10
# Below this tail index a variable has a fourth moment, and standard errors alone can be trusted.
# Squares and products have up to twice the index of their variables.
_LIGHT_INDEX = 0.25
# Squares with a higher index than this pass it on to their sum. Those of an exponential variable
# are estimated at about 0.55, and those of Student's t with 3 degrees of freedom at about 0.7.
_INHERITED_INDEX = 0.62
_OVERALL_PLACE = "over all directions"

Kind = Literal["mean", "variance", "covariance"]


class Moments(NamedTuple):
    """Averages of some series over a run, or else their exact values, which have no `tails`."""

    value: Array
    error_variance: Array
    degrees_of_freedom: Array
    effective_size: Array
    tails: Tails | None

    @classmethod
    def estimated(cls, series: list[Array]) -> "Moments":
        """Average chains of shape (draw, series)."""
        found, n_draws = average(series), sum(map(len, series))
        # An antithetic chain visits its tails no more often than independent draws do.
        size = np.minimum(found.effective_size(n_draws), n_draws)
        tails = fit_tails(series)
        return cls(found.mean, found.error_variance, found.degrees_of_freedom, size, tails)

    @classmethod
    def exact(cls, value: Array) -> "Moments":
        """Hold values that have no error."""
        infinite = np.full(len(value), np.inf)
        return cls(value, np.zeros(len(value)), infinite, infinite, None)

    def heaviest_index(self) -> Array:
        """Return the Pareto index of each series' heavier tail, or zero for exact values."""
        if self.tails is None:
            return np.zeros(len(self.value))
        return np.asarray(self.tails.pareto_index.max(axis=0))

    def with_tails_like(self, other: "Moments") -> "Moments":
        """Return these moments with tails as heavy as the other side's, or as a typical member's.

        Among many heavy tails a few look light by chance, and those are the ones that mislead.
        """
        if self.tails is None:
            return self
        index = self.tails.typical_index()
        if other.tails is not None:
            index = np.maximum(index, other.tails.pareto_index)
        return self._replace(tails=self.tails.raised_towards(index, self.effective_size))

    def unseen(self, kind: Kind, chance: float) -> tuple[Array, Array]:
        """Return how far events that the run missed could lower each value, and raise it.

        `chance` is how unlucky the run is allowed to have been.
        """
        if self.tails is None:
            return np.zeros(len(self.value)), np.zeros(len(self.value))
        light_index = _LIGHT_INDEX if kind == "mean" else 2 * _LIGHT_INDEX
        below, above = self.tails.unseen_mean(self.effective_size, chance, light_index)
        return below, above


class Family(NamedTuple):
    """Quantities of one kind: `ours` in the draws under test, and `theirs` in the truth.

    `places` describes each in words, such as "of beta[1]".
    """

    kind: Kind
    places: list[str]
    ours: Moments
    theirs: Moments


def marginal_families(chains: Chains, truth: Gaussian | Chains) -> tuple[Family, Family]:
    """Return the means, and the variances, of the variables one by one."""
    ours, theirs = _standardised(chains, truth, np.arange(chains.dim))
    return _means_and_variances([f"of {label}" for label in chains.labels], ours, theirs)


def joint_families(
    chains: Chains, truth: Gaussian | Chains, variables: NDArray[np.intp]
) -> Iterator[Family]:
    """Yield what some variables do together: along principal axes, over all, and in pairs."""
    dim = len(variables)
    if dim < 2:
        return
    all_labels = chains.labels
    labels = [all_labels[at] for at in variables]
    ours, theirs = _standardised(chains, truth, variables)

    if isinstance(truth, Gaussian):
        correlation = truth.covariance / np.outer(truth.std, truth.std)
        correlation = correlation[np.ix_(variables, variables)]
        yield from _along_axes(whitening(correlation), labels, ours, None)
    else:
        assert theirs is not None
        yield from _along_fitted_axes(labels, ours, theirs)

    n_draws = max(chains.n_draws, truth.n_draws if isinstance(truth, Chains) else 0)
    if dim * (dim - 1) / 2 <= min(_MOST_PAIRS, _MOST_PRODUCTS / n_draws):
        pairs = [f"of {one} and {other}" for one, other in itertools.combinations(labels, 2)]
        if theirs is None:
            true_covariances = Moments.exact(correlation[np.triu_indices(dim, 1)])
        else:
            true_covariances = _covariances(theirs)
        yield Family("covariance", pairs, _covariances(ours), true_covariances)


def _standardised(
    chains: Chains, truth: Gaussian | Chains, variables: NDArray[np.intp]
) -> tuple[list[Array], list[Array] | None]:
    """Return some variables of the draws, and of the reference draws if there are any."""
    if isinstance(truth, Gaussian):
        return [((chain - truth.mean) / truth.std)[:, variables] for chain in chains.each], None
    mean, std = truth.mean(), np.vstack(truth.each).std(axis=0)
    ours, theirs = (
        [((chain - mean) / std)[:, variables] for chain in run.each] for run in (chains, truth)
    )
    return ours, theirs


def _along_fitted_axes(labels: list[str], ours: list[Array], theirs: list[Array]) -> list[Family]:
    """Fit axes to a quarter of the reference draws, and compare with the rest.

    Axes that were fitted to the draws that they are tested on would flatter those draws.
    """
    fitting = np.vstack([chain[: len(chain) // 4] for chain in theirs])
    held_out = [chain[len(chain) // 4 :] for chain in theirs]
    variances = fitting.var(axis=0)
    varies = variances > _LEAST_AXIS_VARIANCE
    if not varies.any():
        return []
    if len(fitting) > len(labels):
        axes = whitening(np.cov(fitting.T))
        axis_variances = 1 / np.sum(axes**2, axis=0)
        return _along_axes(axes[:, axis_variances > _LEAST_AXIS_VARIANCE], labels, ours, held_out)

    # The draws are too few to span the variables, which then serve as the directions themselves.
    def overall(run: list[Array]) -> Moments:
        scaled = [chain[:, varies] / np.sqrt(variances[varies]) for chain in run]
        return _overall_variance(scaled, *_mean_and_variance(scaled))

    return [Family("variance", [_OVERALL_PLACE], overall(ours), overall(held_out))]


def _along_axes(
    axes: Array, labels: list[str], ours: list[Array], theirs: list[Array] | None
) -> list[Family]:
    """Return the means and variances along whitening axes, and the average of those variances."""
    places = []
    for at, axis in enumerate(axes.T):
        first, second = (labels[variable] for variable in np.argsort(-np.abs(axis))[:2])
        places.append(f"along principal axis {len(axes.T) - at} (mostly {first} and {second})")
    ours = [chain @ axes for chain in ours]
    if theirs is not None:
        theirs = [chain @ axes for chain in theirs]
    means, variances = _means_and_variances(places, ours, theirs)

    our_overall = _overall_variance(ours, means.ours, variances.ours)
    if theirs is None:
        their_overall = Moments.exact(np.ones(1))
    else:
        their_overall = _overall_variance(theirs, means.theirs, variances.theirs)
    return [means, variances, Family("variance", [_OVERALL_PLACE], our_overall, their_overall)]


def _means_and_variances(
    places: list[str], ours: list[Array], theirs: list[Array] | None
) -> tuple[Family, Family]:
    """Without reference draws, the true means are 0 and the true variances 1."""
    our_means, our_variances = _mean_and_variance(ours)
    if theirs is None:
        their_means = Moments.exact(np.zeros(len(places)))
        their_variances = Moments.exact(np.ones(len(places)))
    else:
        their_means, their_variances = _mean_and_variance(theirs)
    return (
        Family("mean", places, our_means, their_means),
        Family("variance", places, our_variances, their_variances),
    )


def _mean_and_variance(run: list[Array]) -> tuple[Moments, Moments]:
    means = Moments.estimated(run)
    squares = Moments.estimated([(chain - means.value) ** 2 for chain in run])
    return means, _with_bessel_correction(squares, means.error_variance)


def _overall_variance(run: list[Array], means: Moments, variances: Moments) -> Moments:
    """Average the variances of a run's series, whose separate moments are given."""
    squares = [np.mean((chain - means.value) ** 2, axis=1, keepdims=True) for chain in run]
    overall = _with_bessel_correction(
        Moments.estimated(squares), means.error_variance.mean(keepdims=True)
    )
    assert overall.tails is not None
    assert variances.tails is not None
    # A sum of heavy-tailed terms has their tail index, though its nearly normal bulk hides that.
    of_terms = variances.tails.typical_index()
    inherited = np.where(of_terms > _INHERITED_INDEX, of_terms, 0)
    index = np.maximum(overall.tails.pareto_index, inherited)
    return overall._replace(tails=overall.tails._replace(pareto_index=index))


def _with_bessel_correction(squares: Moments, errors_of_means: Array) -> Moments:
    """Apply Bessel's correction: squares about a run's own mean fall short by that mean's variance.

    That is little for one variable, but it does not average away over thousands as the noise does.
    """
    return squares._replace(value=squares.value + errors_of_means)


def _covariances(run: list[Array]) -> Moments:
    first, second = np.triu_indices(run[0].shape[1], 1)
    mean = Chains(run).mean()
    centred = [chain - mean for chain in run]
    return Moments.estimated([chain[:, first] * chain[:, second] for chain in centred])
