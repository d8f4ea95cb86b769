"""A number that came from simulation."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import scipy.special

from samplerzoo.errors import InvalidArgumentError

# A count is called infinite only when its reciprocal is below zero at this one-sided level.
_CONFIDENCE_FOR_INFINITY = 0.999


class Estimate(float):
    """A float that also has a standard error. Arithmetic on it gives plain floats.

    A measure returns one of these when it has to simulate a sampler.

    Parameters
    ----------
    value : float
        The estimate itself.
    standard_error : float
        Its Monte Carlo standard error. It is kept as an attribute.
    degrees_of_freedom : int
        One fewer than the number of independent chains behind it. It is kept as an attribute.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> estimate = sz.Estimate(10.0, standard_error=0.5, degrees_of_freedom=7)
    >>> estimate.scaled(2)
    20 +/- 1
    >>> [round(end, 1) for end in estimate.interval()]
    [8.9, 11.3]
    """

    standard_error: float
    degrees_of_freedom: int

    def __new__(cls, value: float, standard_error: float, degrees_of_freedom: int) -> Self:
        """Make an estimate."""
        estimate = super().__new__(cls, value)
        estimate.standard_error = float(standard_error)
        estimate.degrees_of_freedom = degrees_of_freedom
        return estimate

    def __getnewargs__(self) -> tuple[float, float, int]:  # type: ignore[override]
        return float(self), self.standard_error, self.degrees_of_freedom

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return Student's confidence interval, on a logarithmic scale if it is clear of zero.

        A run that comes out low also comes out with a small error, so the interval leans upwards.

        Parameters
        ----------
        level : float
            The probability that the interval covers the true value.

        Returns
        -------
        low, high : float
            The ends of the interval. For a count of gradients, `high` can be infinite.

        Raises
        ------
        InvalidArgumentError
            Unless `level` is strictly between 0 and 1.
        """
        margin = self._quantile(level) * self.standard_error
        if self > margin:
            return self * math.exp(-margin / self), self * math.exp(margin / self)
        return self - margin, self + margin

    def scaled(self, factor: float) -> "Estimate":
        """Multiply the value and its error by a positive constant.

        Parameters
        ----------
        factor : float
            The constant, such as a change of units.

        Returns
        -------
        Estimate
            A new estimate with the same degrees of freedom.
        """
        return Estimate(self * factor, self.standard_error * factor, self.degrees_of_freedom)

    def _quantile(self, level: float) -> float:
        if not 0 < level < 1:
            raise InvalidArgumentError(f"level must lie between 0 and 1, not {level!r}.")
        return float(scipy.special.stdtrit(self.degrees_of_freedom, (1 + level) / 2))

    def __repr__(self) -> str:
        return f"{self:.4g} +/- {self.standard_error:.2g}"


class Rate(NamedTuple):
    """The reciprocal of a count. It has a nearly normal error, and may come out below zero."""

    value: float
    standard_error: float

    def given_positive(self) -> float:
        """Return the median of the rates above zero that these figures allow."""
        if self.value > 8 * self.standard_error:  # the chance below zero is lost in rounding
            return self.value
        chance_above_zero = scipy.special.ndtr(self.value / self.standard_error)
        return float(self.value - self.standard_error * scipy.special.ndtri(chance_above_zero / 2))


class _EstimatedCount(Estimate):
    """The largest of some counts, each of which is known through its reciprocal."""

    rates: Sequence[Rate]

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Invert the intervals of the rates. The upper end is infinite if one reaches zero."""
        quantile = self._quantile(level)
        fastest = min(rate.value + quantile * rate.standard_error for rate in self.rates)
        slowest = min(rate.value - quantile * rate.standard_error for rate in self.rates)
        low = min(1 / fastest, float(self)) if fastest > 0 else float(self)
        high = max(1 / slowest, float(self)) if slowest > 0 else math.inf
        return low, high

    def scaled(self, factor: float) -> Estimate:
        rates = [Rate(value / factor, error / factor) for value, error in self.rates]
        return _count(rates, self.degrees_of_freedom)


def count_from_rates(rates: Sequence[Rate], degrees_of_freedom: int) -> float:
    """Return the largest count as an `Estimate`, or infinity if a rate is surely below zero."""
    quantile = scipy.special.stdtrit(degrees_of_freedom, _CONFIDENCE_FOR_INFINITY)
    if any(rate.value + quantile * rate.standard_error <= 0 for rate in rates):
        return math.inf
    return _count(rates, degrees_of_freedom)


def _count(rates: Sequence[Rate], degrees_of_freedom: int) -> Estimate:
    slowest = min(rates, key=Rate.given_positive)
    value = 1 / slowest.given_positive()
    count = _EstimatedCount(value, value**2 * slowest.standard_error, degrees_of_freedom)
    count.rates = tuple(rates)
    return count
