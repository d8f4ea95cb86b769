"""Test draws against the truth, with error bars that come from the draws and assume no shape.

Every quantity tested is the average of a series, whose error `average` finds. They form families,
which share the false alarms equally, as do the members of each (Bonferroni).
"""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

import attrs
import numpy as np
import scipy.special

from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.symmetric import whitening
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.spectrum import Average, average
from samplerzoo.targets.gaussian import Gaussian

FALSE_ALARM_RATE = 0.01
_MARGIN = 2  # averages of squares are not quite normal, so the tests aim this much lower
_MOST_PAIRS = 500
_MOST_PRODUCTS = 10**8

Kind = Literal["mean", "variance", "covariance"]


@attrs.frozen
class Deviation:
    """An error in the draws that is too large for chance.

    Attributes
    ----------
    kind : {"mean", "variance", "covariance"}
    where : str
        The variable, the pair of them, or the direction.
    size, standard_error : float
        For a mean, in true standard deviations. For a variance, as a share of the true one. For a
        covariance, over the product of the true standard deviations.
    p_value : float
        Allowing for all the tests that were made.
    """

    kind: Kind
    where: str
    size: float
    standard_error: float
    p_value: float

    def __str__(self) -> str:
        amount = f"{abs(self.size):.1%} +/- {self.standard_error:.1%}"
        if self.kind != "variance":
            unit = "standard deviations" if self.kind == "mean" else "in correlation"
            amount = f"{abs(self.size):.2g} +/- {self.standard_error:.1g} {unit}"
        way = "high" if self.size > 0 else "low"
        return f"The {self.kind} {self.where} is too {way}, by {amount}."


class BiasCheck(NamedTuple):
    """What the test for bias found.

    Attributes
    ----------
    deviations : tuple of Deviation
        The significant errors, the surest first.
    smallest_visible_bias : float or None
        The relative error in a typical variable's standard deviation that would just be seen. It
        is None if no variance could be tested.
    heavy_tailed : tuple of str
        The variables whose tails are too heavy for the test to tell whether they are biased.
    """

    deviations: tuple[Deviation, ...]
    smallest_visible_bias: float | None
    heavy_tailed: tuple[str, ...] = ()


class _Family(NamedTuple):
    """Series to average, as a function of centred draws in true standard deviations."""

    kind: Kind
    places: list[str]
    series: Callable[[Array], Array]
    exact: Array  # their averages, if the truth is a Gaussian
    turned: bool = False  # whether they use axes that were fitted to reference draws


def aligned(truth: Gaussian | Chains, chains: Chains) -> Gaussian | Chains:
    """Return the truth about the chains' variables, in their order, by name if both have any."""

    def plain(names: tuple[str, ...] | None) -> list[str]:
        return [re.sub(r"[\W_]+", ".", name).strip(".") for name in names or ()]

    ours, theirs = plain(chains.names), plain(truth.names)
    if ours and set(ours) <= set(theirs) and len(set(theirs)) == len(theirs):
        order = [theirs.index(name) for name in ours]
        if isinstance(truth, Chains):
            return Chains([chain[:, order] for chain in truth.each], chains.names)
        return Gaussian(truth.covariance[np.ix_(order, order)], truth.mean[order])
    if truth.dim != chains.dim or (ours != theirs and set(ours) & set(theirs)):
        missing = [n for n, key in zip(chains.labels, ours, strict=False) if key not in theirs]
        which = f", and lacks {', '.join(missing[:5])}" if missing and theirs else ""
        raise InvalidArgumentError(
            f"The target has {truth.dim} variables to the draws' {chains.dim}{which}. "
            "Keep those that both have, with --select or --exclude."
        )
    return truth


def check_bias(chains: Chains, truth: Gaussian | Chains) -> BiasCheck:
    """Test the means, variances and covariances of the draws against those of the truth."""
    if isinstance(truth, Gaussian):
        centre, std, shape = truth.mean, truth.std, truth.covariance
    else:
        centre, std = truth.mean(), np.vstack(truth.each).std(axis=0)
        # Axes fitted to the draws that they are tested on would flatter those draws.
        shape = np.atleast_2d(np.cov(np.vstack([c[: len(c) // 4] for c in truth.each]).T))
    families = list(
        _families(
            shape / np.outer(std, std),
            chains.labels,
            max(chains.n_draws, getattr(truth, "n_draws", 0)),
        )
    )

    def averages(run: Chains, family: _Family, skip: bool = False) -> Average:
        origin = centre if family.kind == "mean" else run.mean()
        return average([family.series((c[len(c) // 4 * skip :] - origin) / std) for c in run.each])

    found, resolution = [], 0.0
    for family in families:
        ours = averages(chains, family)
        theirs = Average(family.exact, family.exact, 0 * family.exact, 1 + 0 * family.exact)
        if isinstance(truth, Chains):
            theirs = averages(truth, family, skip=family.turned)
        gap, variances = ours.mean - theirs.mean, [ours.error_variance, theirs.error_variance]
        size, error = gap, np.sqrt(variances[0] + variances[1])
        if family.kind == "variance":  # whose logarithm is nearer to normal
            ratio = np.maximum(ours.mean, 1e-100) / np.maximum(theirs.mean, 1e-100)
            variances = [
                one.error_variance / np.maximum(one.mean, 1e-100) ** 2 for one in (ours, theirs)
            ]
            gap, size = np.log(ratio), ratio - 1
            error = ratio * np.sqrt(variances[0] + variances[1])
        spread = variances[0] + variances[1] + 1e-24
        shares = np.array(variances) / spread
        freedom = 1 / (
            shares[0] ** 2 / ours.degrees_of_freedom
            + shares[1] ** 2 / theirs.degrees_of_freedom
            + 1e-9
        )
        tests = _MARGIN * len(families) * len(gap)
        p_values = 2 * tests * scipy.special.stdtr(freedom, -np.abs(gap) / np.sqrt(spread))
        found += [
            Deviation(
                family.kind,
                family.places[at],
                float(size[at]),
                float(error[at]),
                float(p_values[at]),
            )
            for at in np.flatnonzero(p_values < FALSE_ALARM_RATE)
        ]
        if family.kind == "variance" and not resolution:
            critical = -scipy.special.stdtrit(freedom, FALSE_ALARM_RATE / tests / 2)
            resolution = float(np.median(critical * np.sqrt(spread)) / 2)
    surest_first = sorted(found, key=lambda one: (one.p_value, -abs(one.size)))
    return BiasCheck(tuple(surest_first), resolution)


def _families(correlation: Array, labels: tuple[str, ...], n_draws: int) -> Iterator[_Family]:
    dim, each = len(labels), [f"of {label}" for label in labels]
    yield _Family("mean", each, lambda x: x, np.zeros(dim))
    yield _Family("variance", each, np.square, np.ones(dim))
    if dim == 1:
        return
    axes = whitening(correlation)
    leading = (np.argsort(-np.abs(axis))[:2] for axis in axes.T)
    along = [
        f"along principal axis {len(axes.T) - at} (mostly {labels[i]} and {labels[j]})"
        for at, (i, j) in enumerate(leading)
    ]
    yield _Family("mean", along, lambda x: x @ axes, np.zeros(len(along)), True)
    yield _Family("variance", along, lambda x: (x @ axes) ** 2, np.ones(len(along)), True)
    overall = ["over all directions"]
    yield _Family(
        "variance", overall, lambda x: np.mean((x @ axes) ** 2, 1)[:, None], np.ones(1), True
    )
    if dim * (dim - 1) <= 2 * min(_MOST_PAIRS, _MOST_PRODUCTS / n_draws):
        first, second = np.triu_indices(dim, 1)
        pairs = [f"of {one} and {other}" for one, other in itertools.combinations(labels, 2)]
        yield _Family(
            "covariance", pairs, lambda x: x[:, first] * x[:, second], correlation[first, second]
        )
