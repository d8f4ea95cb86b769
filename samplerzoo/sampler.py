"""What a sampler is."""

import abc
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
from numpy.typing import ArrayLike

from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array, Seed
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace


def require_gaussian(target: object) -> Gaussian:
    """Return the target, or explain that a bare matrix or a model is not one."""
    if not isinstance(target, Gaussian):
        raise InvalidTargetError(
            f"The target must be a Gaussian, not {type(target).__name__}. "
            "Use samplerzoo.Gaussian(covariance) or model.posterior(observation)."
        )
    return target


@attrs.frozen(eq=False)
class Sampler(KeepsArraysLocked, abc.ABC):
    """A stationary random process r(t) that is meant to have the distribution `target`.

    A subclass sets `name` and writes the three abstract methods. Time is in units of the
    membrane time constant τ_m.
    """

    name: ClassVar[str]
    target: Gaussian = attrs.field(converter=require_gaussian)

    if TYPE_CHECKING:  # lets an override name its own options

        @classmethod
        def build(cls, target: Gaussian, *args: Any, **options: Any) -> Self: ...

    else:

        @classmethod
        def build(cls, target: Gaussian, *, rng: Seed = None, **options: Any) -> Self:
            """Make the sampler for a target. By default the options go to the constructor.

            Raise :class:`~samplerzoo.SkipSampler` if the sampler does not apply to the target.
            """
            return cls(target, **options)

    def stationary_mean(self) -> Array:
        """Return E[r], of shape (N,). A sampler whose mean is biased overrides this."""
        return self.target.mean

    @abc.abstractmethod
    def stationary_covariance(self) -> Array:
        """Return Cov[r], of shape (N, N), as the dynamics make it and not as the target asks."""

    @abc.abstractmethod
    def lagged_covariance(self, lag: ArrayLike) -> Array:
        """Return K(τ) = E[δr(t + τ) δr(t)ᵀ]: shape (N, N) for one lag, (L, N, N) for L lags.

        K(0) is the stationary covariance, and K(−τ) = K(τ)ᵀ.
        """

    @abc.abstractmethod
    def simulate(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Trace:
        """Record independent chains at the round(duration / dt) times 0, dt, 2 dt, ….

        The first draw is `start`, or is stationary if no start is given.
        """


def require_sampler(sampler: object) -> Sampler:
    """Return the sampler, or point whoever has only draws to the function for those."""
    if isinstance(sampler, Sampler):
        return sampler
    if isinstance(sampler, str | type):
        advice = "Make one for a target with samplerzoo.build."
    else:
        advice = "To measure draws that you already have, use samplerzoo.score(draws)."
    raise InvalidArgumentError(f"This measures a Sampler, not a {type(sampler).__name__}. {advice}")
