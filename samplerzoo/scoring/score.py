"""What a run is worth, from its draws alone."""

import json
import warnings
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, SamplerZooWarning
from samplerzoo.scoring import summary
from samplerzoo.scoring.bias import FALSE_ALARM_RATE, Deviation, aligned, check_bias
from samplerzoo.scoring.chains import Chains
from samplerzoo.scoring.r_hat import r_hat
from samplerzoo.scoring.spectrum import average
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace

_UNMIXED_R_HAT, _ROUGH_R_HAT = 1.05, 1.01
_UNMIXED_SIZE, _ROUGH_SIZE = 40, 200


class UnmixedWarning(SamplerZooWarning):
    """The chains have not mixed."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Score(KeepsArraysLocked):
    """The figures of a run, over all its chains. Print it for a table and a verdict.

    Attributes
    ----------
    names : tuple of str
    n_chains, n_draws : int
        `n_draws` is that of all chains together.
    mean, std : (N,) ndarray
    effective_sample_size, variance_effective_sample_size : (N,) ndarray
        How many independent draws would estimate each mean, or each variance, as well. Unless the
        chains have `mixed`, the truth can be far lower.
    r_hat : (N,) ndarray
        Rank-normalised, over halves of the chains. It is near 1 if they agree.
    mixed : bool
        Whether every R-hat is below 1.05 and every effective sample size at least 40.
    message : str
        What is wrong if they have not, or a caveat.
    gradients : float or None
        Those that the whole run took.
    biased : bool or None
        Whether there are any `deviations`. It is None without a target.
    deviations : tuple of Deviation
    false_alarm_rate : float or None
        At most this share of unbiased runs that have mixed are called biased.
    smallest_visible_bias : float or None
        The error in a typical variable's standard deviation that the test would just see.
    """

    names: tuple[str, ...]
    n_chains: int
    n_draws: int
    mean: Array = attrs.field(converter=validation.read_only)
    std: Array = attrs.field(converter=validation.read_only)
    effective_sample_size: Array = attrs.field(converter=validation.read_only)
    variance_effective_sample_size: Array = attrs.field(converter=validation.read_only)
    r_hat: Array = attrs.field(converter=validation.read_only)
    mixed: bool
    message: str
    gradients: float | None
    biased: bool | None = None
    deviations: tuple[Deviation, ...] = ()
    false_alarm_rate: float | None = None
    smallest_visible_bias: float | None = None

    @property
    def effective_draws_per_gradient(self) -> Array | None:
        """For each mean. It is None unless the gradients are known and the chains have mixed."""
        return (
            self.effective_sample_size / self.gradients if self.gradients and self.mixed else None
        )

    def to_records(self) -> list[dict[str, Any]]:
        """Return a flat dictionary for each variable, ready for pandas."""
        columns = {field: getattr(self, field) for field in summary.PER_VARIABLE}
        return [
            {"variable": name} | {k: v if v is None else float(v[at]) for k, v in columns.items()}
            for at, name in enumerate(self.names)
        ]

    def to_json(self) -> str:
        """Return a JSON object with the verdict, and :meth:`to_records` as ``"variables"``."""
        whole = attrs.asdict(self, filter=lambda field, _: field.name not in summary.PER_VARIABLE)
        records = self.to_records()
        del whole["names"]
        return json.dumps(
            whole | {"overall": summary.worst(records), "variables": records}, indent=2
        )

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def score(
    draws: Trace | ArrayLike,
    target: Gaussian | Trace | ArrayLike | None = None,
    gradients: ArrayLike | None = None,
) -> Score:
    """Score a run of any sampler on any posterior. Chains that have not mixed get a warning.

    The effective sample size holds for chains that rotate or are antithetic.

    Parameters
    ----------
    draws : Trace, or array_like of shape (chain, draw, N)
        A list of (draw, N) arrays may have chains of different lengths, and one such array is one
        chain. Whole weights are taken as repeats, and importance weights are refused.
    target : Gaussian, or reference draws in the same forms, optional
        The truth, against which means and covariances are tested. Only those two moments of a
        Gaussian are used.
    gradients : float or array_like, optional
        The gradients of the log density that the whole run took, or an array that adds up to
        that. The default is what a Trace recorded.
    """
    chains = Chains.of(draws)
    if gradients is not None:
        chains = attrs.evolve(chains, gradients=total_gradients(gradients, chains.n_draws))
    result = score_chains(chains, None if target is None else _truth(target))
    if not result.mixed:
        warnings.warn(result.message, UnmixedWarning, stacklevel=2)
    return result


def score_chains(chains: Chains, truth: Gaussian | Chains | None = None) -> Score:
    """Do the same for chains that have been checked, without the warning."""
    truth = None if truth is None else aligned(truth, chains)
    if truth is not None and chains.names is None:
        chains = attrs.evolve(chains, names=truth.names)
    means = average(chains.each)
    squares = average([(chain - means.mean) ** 2 for chain in chains.each])
    sizes = [one.effective_size(chains.n_draws) for one in (means, squares)]
    agreement = r_hat(chains.each)
    mixed, message = _verdict(chains.labels, agreement, np.minimum(*sizes))
    tested: dict[str, Any] = {}
    if truth is not None:
        found, visible, _ = check_bias(chains, truth)
        tested = {"biased": bool(found), "deviations": tuple(found)}
        tested |= {"false_alarm_rate": FALSE_ALARM_RATE, "smallest_visible_bias": visible}
    return Score(
        names=chains.labels,
        n_chains=len(chains.each),
        n_draws=chains.n_draws,
        mean=means.mean,
        std=np.sqrt(means.variance),
        effective_sample_size=sizes[0],
        variance_effective_sample_size=sizes[1],
        r_hat=agreement,
        mixed=mixed,
        message=message,
        gradients=chains.gradients,
        **tested,
    )


def total_gradients(gradients: ArrayLike, n_draws: int) -> float:
    """Add up what a user says that a run took."""
    counts = validation.real_array("gradients", gradients)
    total = validation.positive("gradients", counts.sum() if np.all(counts >= 0) else counts.min())
    if counts.ndim == 0 and total < n_draws:
        message = (
            f"{total:g} gradients cannot be the total for {n_draws:,} draws, "
            "so they were taken to be those of each draw."
        )
        warnings.warn(message, SamplerZooWarning, stacklevel=3)
        return total * n_draws
    return total


def _truth(target: Any) -> Gaussian | Chains:
    if isinstance(target, Gaussian):
        return target
    if getattr(target, "ndim", 0) == 2 and len(set(target.shape)) == 1:
        raise InvalidArgumentError("Give a covariance as samplerzoo.Gaussian(covariance, mean).")
    reference = Chains.of(target, "reference draws")
    if not (own := score_chains(reference)).mixed:
        raise InvalidArgumentError(f"The reference draws cannot serve as the truth. {own.message}")
    return reference


def _verdict(labels: tuple[str, ...], agreement: Array, sizes: Array) -> tuple[bool, str]:
    apart, scarce = int(agreement.argmax()), int(sizes.argmin())

    def signs(most: float, fewest: float) -> str:
        found = {
            f"R-hat is {agreement[apart]:.3g} for {labels[apart]}": agreement[apart] > most,
            f"{labels[scarce]} has about {sizes[scarce]:.0f} effective draws": sizes[scarce]
            < fewest,
        }
        return ", and ".join(sign for sign, holds in found.items() if holds)

    if faults := signs(_UNMIXED_R_HAT, _UNMIXED_SIZE):
        return False, (
            f"The chains have not mixed: {faults}. Their effective sample sizes can be far too "
            "high, and nothing else can be trusted. Run them for longer, or reparameterise."
        )
    caveats = signs(_ROUGH_R_HAT, _ROUGH_SIZE)
    return True, caveats and f"The run is short, so its figures are rough: {caveats}."
