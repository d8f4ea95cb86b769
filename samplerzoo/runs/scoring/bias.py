"""Test draws against the truth, with error bars that come from the draws and assume no shape.

Every quantity tested is the average of a series (`moments`). They form families, which share the
false alarms equally, as do the members of each (Bonferroni).

A run that happens to miss the rare values in a heavy tail has an average that is too small, and a
standard error that is too small as well. So before a gap is tested, it is shortened by as much as
such values could explain (`tail_index`).
"""

import itertools
import re
from typing import NamedTuple

import attrs
import numpy as np
import scipy.special
from numpy.typing import NDArray

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.scoring.moments import Family, Kind, Moments, joint_families, marginal_families
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import order_of

FALSE_ALARM_RATE = 0.01
# Averages of squares are not quite normal, so the tests aim at a rate this many times lower.
_SAFETY_FACTOR = 2
_INDEX_WITHOUT_VARIANCE = 0.5  # a series has no variance from this tail index on
_CAUCHY_LIKE_INDEX = 0.75  # halfway from there to a Cauchy's, and so plainly without a variance
# One huge draw can multiply a variance by any factor, while the standard error of its logarithm
# stays near 1. Where the other side has such draws too, the gap counts for no more than this.
_LARGEST_HEAVY_GAP = 2.5
_TINY = 1e-100  # keeps a variance of zero out of logarithms and denominators
_LEAST_STANDARD_ERROR = 1e-12  # so that rounding is never taken for a bias


@attrs.frozen
class Deviation:
    """An error in the draws that is too large for chance. Printing it gives a sentence.

    :func:`score` lists these in `Score.deviations` when it is given a target.

    Attributes
    ----------
    kind : {"mean", "variance", "covariance"}
        The moment that is wrong.
    where : str
        The variable, the pair of them, or the direction.
    size, standard_error : float
        The estimate minus the truth, and the standard error of that. For a mean they are in true
        standard deviations, and for a variance they are shares of the true variance. For a
        covariance they are divided by the product of the true standard deviations.
    p_value : float
        The two-sided p-value, with a Bonferroni correction for all the tests that were made.
    """

    kind: Kind
    where: str
    size: float
    standard_error: float
    p_value: float

    def __str__(self) -> str:
        if self.kind == "variance":
            amount = f"{abs(self.size):.1%} +/- {self.standard_error:.1%}"
        else:
            unit = "standard deviations" if self.kind == "mean" else "in correlation"
            amount = f"{abs(self.size):.2g} +/- {self.standard_error:.1g} {unit}"
        way = "high" if self.size > 0 else "low"
        where = re.sub(r"^of (?=\d+$)", "of variable ", self.where)
        where = re.sub(r"^of (?=\d+ and \d+$)", "of variables ", where)
        return f"The {self.kind} {where} is too {way}, by {amount}."


class BiasCheck(NamedTuple):
    """What the test for bias found.

    Attributes
    ----------
    deviations : tuple of Deviation
        The significant errors, the surest first.
    smallest_visible_bias : float or None
        The relative error in a typical variable's standard deviation that would just be seen. It
        is None if every variable is heavy-tailed.
    heavy_tailed : tuple of str
        The variables whose tails are too heavy for the test to tell whether they are biased.
        A gross error in one of them can still be among the `deviations`.
    """

    deviations: tuple[Deviation, ...]
    smallest_visible_bias: float | None
    heavy_tailed: tuple[str, ...] = ()


def aligned(truth: Gaussian | Chains, chains: Chains) -> Gaussian | Chains:
    """Return the truth about the chains' variables, in their order, by name if both have any."""

    def comparable(names: tuple[str, ...] | None) -> list[str]:
        """Drop the differences of punctuation between programs, as in beta[1] and beta.1."""
        return [re.sub(r"[\W_]+", ".", name).strip(".") for name in names or ()]

    ours, theirs = comparable(chains.names), comparable(truth.names)
    if ours and set(ours) <= set(theirs) and len(set(theirs)) == len(theirs):
        order = [theirs.index(name) for name in ours]
        if isinstance(truth, Chains):
            return Chains([chain[:, order] for chain in truth.each], chains.names)
        return Gaussian(truth.covariance[np.ix_(order, order)], truth.mean[order])
    if truth.dim != chains.dim:
        missing = [n for n, key in zip(chains.labels, ours, strict=False) if key not in theirs]
        which = f" The target lacks {', '.join(missing[:5])}." if missing and theirs else ""
        raise InvalidArgumentError(
            f"The target has {truth.dim} variables and the draws have {chains.dim}, and they do "
            f"not match.{which} Keep those that both have, with --select or --exclude."
        )
    order_of("the target", theirs, ours)  # warns of names that differ, and refuses any that moved
    return truth


def check_bias(chains: Chains, truth: Gaussian | Chains) -> BiasCheck:
    """Test the means, variances and covariances of the draws against those of the truth."""
    means, variances = marginal_families(chains, truth)
    is_heavy = _is_heavy(means.ours, variances.ours) | _is_heavy(means.theirs, variances.theirs)
    # A variable that has no variance would swamp every direction in which it took part.
    heaviest_index = np.maximum(means.ours.heaviest_index(), means.theirs.heaviest_index())
    has_variance = ~is_heavy | (heaviest_index < _CAUCHY_LIKE_INDEX)
    families = [means, variances, *joint_families(chains, truth, np.flatnonzero(has_variance))]

    deviations = [one for family in families for one in _deviations(family, len(families))]
    deviations.sort(key=lambda one: (one.p_value, -abs(one.size)))
    visible = _smallest_visible_bias(variances, len(families))[~is_heavy]
    return BiasCheck(
        deviations=tuple(deviations),
        smallest_visible_bias=float(np.median(visible)) if len(visible) else None,
        heavy_tailed=tuple(itertools.compress(chains.labels, is_heavy)),
    )


def _is_heavy(means: Moments, variances: Moments) -> NDArray[np.bool_]:
    if means.tails is None:
        return np.zeros(len(means.value), dtype=bool)
    # Extreme draws cluster in time as the squares do, whatever their signs.
    return means.tails.are_heavy(variances.effective_size)


def _deviations(family: Family, n_families: int) -> list[Deviation]:
    """Return the members of a family that fail Welch's test."""
    n_tests = _SAFETY_FACTOR * n_families * len(family.places)
    ours = family.ours.with_tails_like(family.theirs)
    theirs = family.theirs.with_tails_like(family.ours)
    too_high = _unexplained_gap(family.kind, ours, theirs, FALSE_ALARM_RATE / n_tests)
    too_low = _unexplained_gap(family.kind, theirs, ours, FALSE_ALARM_RATE / n_tests)
    gap = np.maximum(too_high, too_low)
    error, degrees_of_freedom = _error_of_difference(family)
    p_values = 2 * n_tests * scipy.special.stdtr(degrees_of_freedom, -gap / error)

    size = _difference(family.kind, ours.value, theirs.value)
    if family.kind == "variance":
        size, error = np.expm1(size), np.exp(size) * error
    return [
        Deviation(
            family.kind, family.places[at], float(size[at]), float(error[at]), float(p_values[at])
        )
        for at in np.flatnonzero(p_values < FALSE_ALARM_RATE)
    ]


def _unexplained_gap(kind: Kind, higher: Moments, lower: Moments, chance: float) -> Array:
    """Return how far one side lies above the other, less what unseen tails could explain."""
    fall, _ = higher.unseen(kind, chance)
    _, rise = lower.unseen(kind, chance)
    gap = np.maximum(_difference(kind, higher.value - fall - rise, lower.value), 0)
    if kind != "variance":
        return gap
    expects_outliers = lower.heaviest_index() > _INDEX_WITHOUT_VARIANCE
    return np.where(expects_outliers, np.minimum(gap, _LARGEST_HEAVY_GAP), gap)


def _smallest_visible_bias(variances: Family, n_families: int) -> Array:
    """Return the relative shortfall in each standard deviation that would just be significant."""
    chance = FALSE_ALARM_RATE / (_SAFETY_FACTOR * n_families * len(variances.places))
    error, degrees_of_freedom = _error_of_difference(variances)
    critical = -scipy.special.stdtrit(degrees_of_freedom, chance / 2)
    _, rise = variances.ours.unseen("variance", chance)
    unseen = _difference("variance", variances.ours.value + rise, variances.ours.value)
    return np.asarray(-np.expm1(-(critical * error + unseen) / 2))


def _difference(kind: Kind, first: Array, second: Array) -> Array:
    """Subtract one from the other. Variances are compared by logarithms, being nearer to normal."""
    if kind == "variance":
        return np.asarray(np.log(np.maximum(first, _TINY) / np.maximum(second, _TINY)))
    return first - second


def _error_of_difference(family: Family) -> tuple[Array, Array]:
    """Return the standard error of `_difference`, and Satterthwaite's degrees of freedom."""
    sides = (family.ours, family.theirs)
    variances = np.array([side.error_variance for side in sides])
    if family.kind == "variance":
        variances /= np.maximum([side.value for side in sides], _TINY) ** 2
    variances += _LEAST_STANDARD_ERROR**2
    total = variances.sum(axis=0)
    each_degrees_of_freedom = np.array([side.degrees_of_freedom for side in sides])
    return np.sqrt(total), 1 / np.sum((variances / total) ** 2 / each_degrees_of_freedom, axis=0)
