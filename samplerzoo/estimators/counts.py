"""An estimated count that is known through its reciprocal, and so may be infinite."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import scipy.special

from samplerzoo.measures.estimate import Estimate

# A count is called infinite only when its reciprocal is below zero at this one-sided level.
_CONFIDENCE_FOR_INFINITY = 0.999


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
