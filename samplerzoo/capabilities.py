"""What a sampler may offer beyond its three abstract methods.

The evaluator uses each of these where it is present, and otherwise works from
``lagged_covariance`` and ``simulate``. A sampler offers one simply by having the method.
"""

from collections.abc import Iterator
from typing import Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from samplerzoo._typing import Array, Seed
from samplerzoo.trace import Trace

__all__ = [
    "HasBounds",
    "HasLagIntegral",
    "HasLagStatistics",
    "HasResponse",
    "HasTimeConstant",
    "HasWeights",
    "IsAnIntegrator",
    "IsEstimated",
    "RunsBeyondGaussians",
    "Streams",
]


@runtime_checkable
class HasLagIntegral(Protocol):
    """A closed form for the slowing cost."""

    def lag_integral(self, scale: Array) -> float:
        """Return ∫₀^∞ Σ_ij (K_ij(τ) / (scale_i scale_j))² dτ.

        Parameters
        ----------
        scale : (N,) ndarray
            The unit in which each variable is measured.

        Returns
        -------
        float
        """


@runtime_checkable
class HasLagStatistics(Protocol):
    """A fast path for estimation errors, and the exact one for a process that is not Gaussian."""

    def lag_statistics(self, first: float, spacing: float, count: int) -> tuple[Array, Array]:
        """Return diag K and g at the lags first + k · spacing, for k < count.

        g(τ) = Σ_ij Cov[δr_i δr_j (t + τ), δr_i δr_j (t)], which for a Gaussian process is
        (tr K)² + tr(KK). It is not used if the class sets ``jointly_gaussian = False``, which asks
        for simulation.

        Parameters
        ----------
        first, spacing : float
            The first lag and the gap between lags, in units of τ_m.
        count : int
            The number of lags.

        Returns
        -------
        diagonals : (count, N) ndarray
        g : (count,) ndarray
        """


@runtime_checkable
class HasBounds(Protocol):
    """Knowledge of K between and beyond the lags tried, so that no dip or echo is missed."""

    def first_crossing(self, level: float) -> float:
        """Return the first lag at which ‖K(τ)‖_F has fallen to `level` times ‖K(0)‖_F.

        Parameters
        ----------
        level : float
            A fraction between 0 and 1.

        Returns
        -------
        float
        """

    def memory_bound(self, lag: float) -> float:
        """Return a bound on `|K_ij(τ)| / (σ_i σ_j)` that holds for every τ ≥ `lag`.

        Parameters
        ----------
        lag : float
            The lag τ ≥ 0, in units of τ_m.

        Returns
        -------
        float
        """


@runtime_checkable
class HasTimeConstant(Protocol):
    """A known spectral gap."""

    def slowest_time_constant(self) -> float:
        """Return the decay time of the slowest mode."""


@runtime_checkable
class HasWeights(Protocol):
    """A price: the weights and the noise that a network spends."""

    @property
    def weights(self) -> Array:
        """The recurrent weights W."""

    @property
    def diffusion(self) -> Array:
        """The noise matrix D."""


@runtime_checkable
class Streams(Protocol):
    """Simulation in constant memory."""

    def stream(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Iterator[Trace]:
        """Yield the trace that ``simulate`` would return, in consecutive chunks."""


@runtime_checkable
class HasResponse(Protocol):
    """A known reaction to a change of input."""

    def response(self, lag: float) -> list[tuple[float, Array]]:
        """Return the matrix that maps an old error in the mean to what is left after `lag`.

        Parameters
        ----------
        lag : float
            The lag τ ≥ 0, in units of τ_m.

        Returns
        -------
        list of (float, (N, N) ndarray)
            Pairs of a probability and a matrix. There is one, with probability 1, unless the matrix
            depends on a random clock.
        """


@runtime_checkable
class IsEstimated(Protocol):
    """A K that is only an estimate, so that every figure must be marked as one."""

    def recorded_run(self) -> Trace:
        """Return the independent stationary chains behind the estimate."""

    def squared_norm_curve(self) -> tuple[Array, Array]:
        """Return some lags, and unbiased estimates of ‖K‖²_F at them."""


@runtime_checkable
class RunsBeyondGaussians(Protocol):
    """A method that a user could run on a real posterior. No other is recommended for a run."""

    def beyond_gaussian(self) -> str:
        """Return "exact", "unadjusted" if it would have a bias there, or "unusable"."""


@runtime_checkable
class IsAnIntegrator(Protocol):
    """Settings that must be chosen with care for a real posterior, and then copied to it."""

    @classmethod
    def cautious_options(cls) -> dict[str, dict[str, Any]]:
        """Return the build options of each row that it gets on a Gaussian fitted to a run.

        The keys are added to its label. The first is empty.
        """

    def in_target_units(self) -> dict[str, Any]:
        """Return its settings by name, in the units of the target."""
