"""What a sampler is."""

import abc
import inspect
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
from numpy.typing import ArrayLike

from samplerzoo._authorship import signature_of
from samplerzoo._settings import is_ordinary
from samplerzoo._subclassing import FrozenOnceBuilt, require_initialized
from samplerzoo._typing import Array, Seed
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError, PluginError
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace

ANOTHER_TARGET = "It was built for another Gaussian than the target."


def require_gaussian(target: object) -> Gaussian:
    """Return the target, or explain that a bare matrix or a model is not one."""
    if not isinstance(target, Gaussian):
        raise InvalidTargetError(
            f"The target must be a Gaussian, not {type(target).__name__}. "
            "Use samplerzoo.Gaussian(covariance) or model.posterior(observation)."
        )
    return target


@attrs.frozen(eq=False)
class Sampler(FrozenOnceBuilt, abc.ABC):
    """A stationary random process r(t) that is meant to have the distribution `target`.

    A subclass sets `name` and `exact`, and writes the three abstract methods. Time is in units of
    the membrane time constant τ_m.

    Its options are the keywords of an ordinary ``__init__`` that calls ``super().__init__``, or
    else attrs fields, or those of its own :meth:`build`. Once it is built it is frozen.

    Parameters
    ----------
    target : Gaussian
        The distribution to sample.

    Attributes
    ----------
    name : str
        What the command and the rows of a comparison call it.
    exact : bool or None
        True says that it samples the target, so that a bias fails the conformance checks. False
        says that it is biased by design. If the class does not say, a bias is a warning there.
    jointly_gaussian : bool or None
        True says that its draws at any set of times are jointly Gaussian, so that K fixes the
        covariance error. False says that they are not, as when it jumps at random times, and
        whatever needs fourth moments is then simulated. If the class does not say, True is assumed,
        and its row in a comparison says so.

    Raises
    ------
    InvalidTargetError
        If `target` is not a :class:`Gaussian`.
    """

    name: ClassVar[str]
    exact: ClassVar[bool | None] = None
    jointly_gaussian: ClassVar[bool | None] = None
    target: Gaussian = attrs.field(converter=require_gaussian)

    if TYPE_CHECKING:  # lets an override name its own options

        @classmethod
        def build(cls, target: Gaussian, *args: Any, **options: Any) -> Self: ...

    else:

        @classmethod
        def build(cls, target: Gaussian, *, rng: Seed = None, **options: Any) -> Self:
            """Make the sampler for a target. Override this to compute it from options of your own.

            Parameters
            ----------
            target : Gaussian
            rng : seed or Generator, optional
                The source of randomness.
            **options
                By default they go to the constructor, as does `rng` if an ``__init__`` names it.

            Returns
            -------
            Sampler

            Raises
            ------
            SkipSampler
                An override raises this if the sampler does not apply to the target.
            """
            if is_ordinary(cls) and "rng" in signature_of(cls).parameters:
                options["rng"] = rng
            return require_concrete(cls)(target, **options)

    def stationary_mean(self) -> Array:
        """Return E[r], of shape (N,). A sampler whose mean is biased overrides this."""
        return self.target.mean

    @abc.abstractmethod
    def stationary_covariance(self) -> Array:
        """Return Cov[r], of shape (N, N).

        This is the covariance that the dynamics produce, which differs from the target's if the
        sampler is biased.
        """

    @abc.abstractmethod
    def lagged_covariance(self, lag: ArrayLike) -> Array:
        """Return K(τ) = E[δr(t + τ) δr(t)ᵀ], where δr is the deviation from the mean.

        K(0) is the stationary covariance, and K(−τ) = K(τ)ᵀ.

        Parameters
        ----------
        lag : float or (L,) array_like
            In units of τ_m. It may be negative.

        Returns
        -------
        ndarray
            Of shape (N, N) for one lag, and (L, N, N) for L lags.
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

        Parameters
        ----------
        duration, dt : float
            The length of each chain and the time between its draws, in units of τ_m.
        n_chains : int
            The number of independent chains.
        start : array_like, optional
            The first draw, or one such row for each chain.
        rng : seed or Generator, optional
            The source of randomness.

        Returns
        -------
        Trace
            Its ``draws`` have the shape (n_chains, round(duration / dt), N).
        """


def require_sampler(sampler: object) -> Sampler:
    """Return the sampler, or point whoever has only draws to the function for those."""
    if isinstance(sampler, Sampler):
        require_initialized(sampler)
        return sampler
    if isinstance(sampler, str | type):
        advice = "Make one for a target with samplerzoo.build."
    else:
        advice = "To measure draws that you already have, use samplerzoo.score(draws)."
    raise InvalidArgumentError(f"This measures a Sampler, not a {type(sampler).__name__}. {advice}")


def require_concrete(candidate: object) -> type[Sampler]:
    """Return a subclass of `Sampler` that has all of its methods, or raise `PluginError`."""
    if not (inspect.isclass(candidate) and issubclass(candidate, Sampler)):
        raise PluginError(f"{candidate!r} is not a subclass of samplerzoo.Sampler.")
    if inspect.isabstract(candidate):
        missing = ", ".join(sorted(candidate.__abstractmethods__))
        raise PluginError(f"{candidate.__name__} does not implement {missing}.")
    return candidate
