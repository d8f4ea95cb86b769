"""A number that came from simulation."""

import math
from typing import Self

import scipy.special

from samplerzoo.errors import InvalidArgumentError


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
