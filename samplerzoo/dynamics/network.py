"""Linear stochastic networks in continuous time."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from samplerzoo import validation
from samplerzoo._settings import converted, declared
from samplerzoo._typing import Array
from samplerzoo._unused_lines import note
from samplerzoo.dynamics.base import AS_MATRIX, LinearDynamics
from samplerzoo.dynamics.blocks import (
    Blocks,
    Matrix,
    as_matrix,
    axes_of,
    compact,
    equal,
    shifted,
    split_alike,
)
from samplerzoo.dynamics.skew_family import as_synapse, weights_less_identity
from samplerzoo.errors import (
    RESCALE_ADVICE,
    InvalidArgumentError,
    InvalidTargetError,
    PrecisionError,
    UnstableError,
)
from samplerzoo.linalg.block_diagonal import BlockDiagonal
from samplerzoo.linalg.exponential import discretize, propagator, squares
from samplerzoo.linalg.powers import Powers, flushed
from samplerzoo.linalg.state_space import StateSpace
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.sampler import Sampler, require_gaussian
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import by_label, square_labels

_LINEAR_STEP = 2.0**-14  # times 1 / ‖A‖: K is then linear to 1 part in 10⁹
_LEAK_ADVICE = (
    "An eigenvalue of W with real part 1 makes an integrator, whose variance grows without bound. "
    "Give it a leak by scaling the weights down, as in 0.99 * W."
)
_TIMING = ("time_constants", "synaptic_time_constant")


class _Default(float):
    """A default value, which can be told from the same number given on purpose."""


_UNIT_NOISE = _Default(1.0)


def _as_times(value: ArrayLike | None, network: Any) -> Array | None:
    times = by_label("time_constants", value, network.target.names)
    return None if times is None else validation.real_array("time_constants", times)


def _time_column(times: ArrayLike, matrix: Matrix) -> Array:
    column = validation.real_array("time_constants", times)
    if len(matrix.shape) != 2 or column.shape != matrix.shape[:1] or not np.all(column > 0):
        raise InvalidArgumentError(
            f"time_constants must be a positive number for each row of weights of shape "
            f"{matrix.shape}, hidden units included."
        )
    return column[:, None]


@attrs.frozen(eq=False, repr=False)
class LinearNetwork(LinearDynamics):
    """The network dr = T⁻¹(−r + Wr + b) dt + √2 D^½ dξ, where T = I by default.

    With A = T⁻¹(W − I), its covariance solves AΛ + ΛAᵀ = −2D, and K(τ) is the read-out corner of
    exp(Aτ) Λ. Nothing makes that covariance the target's: the evaluator reports any mismatch.

    With a synaptic time constant τ, all input first passes through currents s::

        T dr/dt = −r + s,    τ ds/dt = −s + Wr + b + √(2D) ξ

    The currents are not units. They appear only in :attr:`drift`.

    Parameters
    ----------
    target : Gaussian
    weights : (M, M) array_like or Blocks
        W, with which the network must be stable. Units after the first N are hidden.
    diffusion : (M, M) array_like or Blocks
        D, which may be singular. The paper's networks have D = σ_ξ² I.
    time_constants : (M,) array_like, optional
        The diagonal of T, in units of τ_m.
    synaptic_time_constant : float, optional
        In units of τ_m, so that 2 ms is 0.1 beside a membrane of 20 ms. Zero is the same as None.

    Raises
    ------
    InvalidArgumentError
        If a matrix has the wrong shape, or `diffusion` is not positive semidefinite.
    UnstableError
        If the network is not stable.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.Gaussian([[10.0, 0], [0, 1]])
    >>> network = sz.LinearNetwork.from_skew(target, [[0, -3], [3, 0]], synaptic_time_constant=0.1)
    >>> print(f"{sz.slowing_cost(network):.3f}", sz.is_biased(network))
    13.489 False
    """

    name: ClassVar[str] = "network"
    _discrete: ClassVar[bool] = False
    _weights: Matrix = attrs.field(converter=AS_MATRIX)  # type: ignore[misc]
    _diffusion: Matrix = attrs.field(converter=AS_MATRIX)  # type: ignore[misc]
    time_constants: Array | None = attrs.field(
        default=None,
        converter=attrs.Converter(_as_times, takes_self=True),  # type: ignore[misc]
        kw_only=True,
    )
    synaptic_time_constant: float | None = attrs.field(
        default=None, converter=as_synapse, kw_only=True
    )
    # W − I as it was given, since a slow rate on its diagonal is lost in W.
    _exact_drift: Matrix | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        try:
            self._check_matrices(("weights", self._weights), ("diffusion", self._diffusion))
        except UnstableError:
            if self.synaptic_time_constant is None:
                raise
            self._require_stability_without_the_synapse()
            synapse = f"{self.synaptic_time_constant:g}"
            raise UnstableError(
                f"The network is unstable behind a synapse of {synapse} tau_m, or is too stiff to "
                "tell in double precision. It is stable without one, and "
                "samplerzoo.analysis.margins then finds the slowest synapse that it tolerates. To "
                "sample a target through a synapse, the weights must be designed for it: "
                f"samplerzoo.compare(target, synaptic_time_constant={synapse}) builds every "
                "sampler that has such a design."
            ) from None

    def _require_stability_without_the_synapse(self) -> None:
        try:
            LinearNetwork(
                self.target,
                self._weights,
                self._diffusion,
                time_constants=self.time_constants,
                exact_drift=self._exact_drift,
            )
        except UnstableError as error:
            raise UnstableError(f"The synapse is not the cause. {error}") from None

    @classmethod
    def from_drift(
        cls, target: Gaussian, drift: ArrayLike, diffusion: ArrayLike, **fields: Any
    ) -> Self:
        """Make a network from its drift T⁻¹(W − I).

        Use this when some rates are so slow that adding I to form W would round them away.

        Parameters
        ----------
        target : Gaussian
        drift, diffusion : (M, M) array_like or Blocks
            The drift, and the noise matrix D.
        **fields
            Keywords for the constructor, such as `time_constants`, `options` and `convergence`.

        Returns
        -------
        LinearNetwork

        Raises
        ------
        InvalidArgumentError, UnstableError
            As for the constructor.
        """
        names = require_gaussian(target).names
        matrix = as_matrix("drift", by_label("drift", drift, names))
        times = fields.get("time_constants", declared(cls, "time_constants"))
        times = by_label("time_constants", times, names)
        if times is not None:
            matrix = validation.read_only(_time_column(times, matrix) * np.asarray(matrix))
        network = cls(target, shifted(matrix, 1), diffusion, exact_drift=matrix, **fields)
        return network.checked_for(time_constants=times)

    @classmethod
    def from_skew(
        cls, target: Gaussian, skew: ArrayLike, *, noise_std: float | None = None, **fields: Any
    ) -> Self:
        """Make the network W(S) = I + (S − σ_ξ² I) Σ⁻¹, which samples Σ for any skew-symmetric S.

        Parameters
        ----------
        target : Gaussian
        skew : (N, N) array_like
            S, with Sᵀ = −S. Zero gives Langevin sampling.
        noise_std : float, optional
            σ_ξ. The default is ``target.default_noise_std``.
        **fields
            Keywords for the constructor. Given a `synaptic_time_constant`, the weights are those
            that sample Σ through that synapse.

        Returns
        -------
        LinearNetwork

        Raises
        ------
        InvalidArgumentError
            If `skew` is not an (N, N) skew-symmetric matrix, or both a synapse and `time_constants`
            are given.

        References
        ----------
        Hennequin, Aitchison and Lengyel (2014), "Fast sampling for Bayesian inference in neural
        circuits".
        """
        dim = require_gaussian(target).dim
        matrix = validation.real_array("skew", by_label("skew", skew, target.names))
        level = noise_variance(target, noise_std)
        timing = {key: fields.get(key, declared(cls, key)) for key in _TIMING}
        synapse = as_synapse(timing["synaptic_time_constant"]) or 0.0
        if synapse and timing["time_constants"] is not None:
            raise InvalidArgumentError("from_skew takes a synapse or time_constants, but not both.")
        drift = weights_less_identity(target, matrix, level, synapse)
        return cls.from_drift(target, drift, level * np.eye(dim), **fields).checked_for(**timing)

    @classmethod
    def from_weights(
        cls,
        weights: "ArrayLike | LinearNetwork",
        noise_std: float = _UNIT_NOISE,
        *,
        time_constants: ArrayLike | None = None,
        synaptic_time_constant: float | None = None,
    ) -> Self:
        """Make a network from W alone. Its target is what it samples, with a mean of zero.

        Parameters
        ----------
        weights : (M, M) array_like or LinearNetwork
            W. Every unit is read out. A network also passes on its noise, its time constants and
            its synapse, except for those that are given here. A synapse of zero removes its own.
        noise_std : float
            σ_ξ, the strength of the independent noise in each unit.
        time_constants, synaptic_time_constant : optional
            As for the constructor.

        Returns
        -------
        LinearNetwork

        Raises
        ------
        InvalidArgumentError
            If `weights` is not square, or `noise_std` is not positive.
        UnstableError
            If the network is not stable.
        """
        matrix = square_weights(weights)
        white = Gaussian(np.eye(len(matrix)))
        diffusion = noise_variance(white, noise_std) * white.covariance
        given: dict[str, Any] = {
            "time_constants": by_label("time_constants", time_constants, square_labels(weights)),
            "synaptic_time_constant": synaptic_time_constant,
        }
        if isinstance(weights, LinearNetwork):
            given |= {key: getattr(weights, key) for key in _TIMING if given[key] is None}
            given["exact_drift"] = np.asarray(weights._weights_less_identity)
            if noise_std is _UNIT_NOISE:
                diffusion = weights.diffusion
        fields = {key: value for key, value in given.items() if value is not None}
        timing = {key: fields.get(key, declared(cls, key)) for key in _TIMING}
        try:
            draft = LinearNetwork(white, matrix, diffusion, **fields | timing)
            target = Gaussian(draft.full_covariance())
        except (UnstableError, PrecisionError) as error:  # there is no target to rescale
            raise type(error)(str(error).replace(RESCALE_ADVICE, _LEAK_ADVICE)) from None
        except InvalidTargetError:
            raise InvalidTargetError(
                "The network's covariance is singular in double precision, so it cannot be a "
                f"target. Either a direction gets no noise, or one barely decays. {_LEAK_ADVICE}"
            ) from None
        try:
            network = cls(target, matrix, diffusion, **fields)
        except TypeError:  # a subclass may require even the timing that is None
            network = cls(target, matrix, diffusion, **given)
        if not np.array_equal(network.weights, matrix):
            note(
                network,
                f"{cls.__name__}.__init__ makes its own weights, but its target is what the given "
                "ones sample. For a network with those, use LinearNetwork.from_weights.",
            )
        return network.checked_for(**timing)

    def checked_for(self, **timing: Any) -> Self:
        """Warn if a subclass set another timing than its weights or its target were computed for.

        :meta private:
        """
        for name, assumed in timing.items():
            own, assumed = getattr(self, name), converted(self, name, assumed)
            if not np.array_equal(own, assumed):
                note(
                    self,
                    f"{type(self).__name__} has {name} = {own}, but was designed for {name} = "
                    f"{assumed}, so it may not sample its target. To design it for its own, write "
                    f"`{name} = ...` in the class body, with a plain value, and set it only there.",
                )
        return self

    @property
    def weights(self) -> Array:
        """W, of shape (M, M)."""
        return np.asarray(self._weights)

    @property
    def diffusion(self) -> Array:
        """D, of shape (M, M)."""
        return np.asarray(self._diffusion)

    @property
    def drift(self) -> Array:
        """A = T⁻¹(W − I). With a synapse, it is the (2M, 2M) drift of r followed by s."""
        if self.synaptic_time_constant is None:
            return self.state_drift
        forward, back = self.state_space.with_currents()
        return validation.read_only(forward @ self.state_drift @ back)

    @property
    def n_units(self) -> int:
        """M, the number of units, hidden ones included."""
        return int(self._weights.shape[0])

    @property
    def state_space(self) -> StateSpace:
        """The layout of the state that `state_drift` and `state_covariance` describe.

        :meta private:
        """
        times = np.ones(self.n_units) if self.time_constants is None else self.time_constants
        return StateSpace(_time_column(times, self._weights)[:, 0], self.synaptic_time_constant)

    @property
    def state_drift(self) -> Array:
        """The drift of the whole state.

        :meta private:
        """
        return np.asarray(self._matrix)

    def state_covariance(self) -> Array:
        """Return the stationary covariance of the whole state.

        :meta private:
        """
        with blas_threads(self.n_units):
            return self._factorization.dense_covariance()

    def mode_rates(self) -> NDArray[np.complex128]:
        """Return the eigenvalues of the drift, from the factorisation that is already made.

        :meta private:
        """
        with blas_threads(self.n_units):
            return np.asarray(self._factorization.eigenvalues(), dtype=complex).ravel()

    def with_weight_errors(self, errors: Array) -> "LinearNetwork":
        """Return a plain network whose weights are W + `errors`, and which is otherwise the same.

        :meta private:
        """
        changed = validation.read_only(np.asarray(self._weights_less_identity) + errors)
        return LinearNetwork(
            self.target,
            shifted(changed, 1),
            self.diffusion,
            time_constants=self.time_constants,
            synaptic_time_constant=self.synaptic_time_constant,
            exact_drift=changed,
        )

    def slowest_time_constant(self) -> float:
        """Return −1 / max Re λ(A), the decay time of the slowest mode."""
        return float(-1 / self.mode_rates().real.max())

    def propagator(self, lag: float) -> Array:
        """Return the (M, M) matrix exp(A · lag), for a lag ≥ 0.

        With a synapse, it is how the cells return from a displacement that their currents share,
        as they do when a constant input is switched off.

        Parameters
        ----------
        lag : float
            The lag τ ≥ 0, in units of τ_m.

        Returns
        -------
        (M, M) ndarray

        Raises
        ------
        InvalidArgumentError
            If `lag` is negative.
        """
        return self._dense_propagator(lag, read_out=False)[: self.n_units, : self.n_units]

    def response(self, lag: float) -> list[tuple[float, Array]]:
        """Return the read-out corner of exp(A · lag), with probability 1.

        :class:`~samplerzoo.capabilities.HasResponse` describes the arguments and the result.
        """
        return [(1.0, self._dense_propagator(lag, read_out=True))]

    def lag_integral(self, scale: Array) -> float:
        """Return ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, by one Lyapunov equation.

        :class:`~samplerzoo.capabilities.HasLagIntegral` describes the arguments and the result.
        """
        with blas_threads(self.n_units):
            return self._factorization.lag_sums(np.asarray(scale))[0]

    @cached_property
    def _matrix(self) -> Matrix:
        if self.synaptic_time_constant is not None:
            return self._through_the_synapse(StateSpace.drift, self._weights_less_identity)
        if self.time_constants is None:
            return self._weights_less_identity
        times = _time_column(self.time_constants, self._weights)
        return validation.read_only(np.asarray(self._weights_less_identity) / times)

    @cached_property
    def _weights_less_identity(self) -> Matrix:
        # The exact drift no longer applies if the weights were replaced by attrs.evolve.
        if self._exact_drift is not None and equal(shifted(self._exact_drift, 1), self._weights):
            return self._exact_drift
        return shifted(self._weights, -1)

    @property
    def _noise(self) -> Matrix:
        if self.synaptic_time_constant is None:
            return self._diffusion
        return self._through_the_synapse(StateSpace.diffusion, self._diffusion)

    def _through_the_synapse(
        self, expand: Callable[[StateSpace, Array], Array], matrix: Matrix
    ) -> Matrix:
        """Expand a matrix to the whole state. Independent modes each get a current of their own."""
        weights = self._weights_less_identity
        if isinstance(weights, Blocks) and split_alike(weights, self._diffusion):
            per_mode = compact(matrix).parts[0]
            if self.time_constants is None and per_mode.shape == (self.n_units, 1, 1):
                one_cell = StateSpace(np.ones(1), self.synaptic_time_constant)
                return Blocks(axes_of(weights), expand(one_cell, per_mode))
        return validation.read_only(expand(self.state_space, np.asarray(matrix)))

    def weight_norm_and_noise_trace(self) -> tuple[float, float]:
        """Return ‖W‖_F and tr D, without making the dense matrices of a large split network.

        :meta private:
        """
        if self.n_units <= 100:  # the dense matrices cost nothing, and keep round numbers round
            return float(np.linalg.norm(self.weights)), float(np.trace(self.diffusion))
        return compact(self._weights).norm(), compact(self._diffusion).trace()

    def mean_leak_rate(self) -> float:
        """Return the mean of (1 − W_ii) / T_i, which for a split network takes only its blocks.

        :meta private:
        """
        if self.time_constants is None:
            return -compact(self._weights_less_identity).trace() / self.n_units
        return float(np.mean(self._leak().diagonal() / self.time_constants))

    def _leak(self) -> Array:
        return -np.asarray(self._weights_less_identity)

    def _dense_propagator(self, lag: float, read_out: bool) -> Array:
        with blas_threads(self.n_units):
            _ = self._factorization.covariance  # refuses dynamics whose powers are lost in rounding
            if validation.non_negative("lag", lag) == 0:
                return np.eye(self.target.dim if read_out else self.n_units)
            return self._factorization.dense(self._propagator(lag), read_out=read_out)

    def _propagator(self, lag: float) -> BlockDiagonal:
        return self._factorization.matrix.map(lambda drift: propagator(drift, lag))

    def _propagators(self, lags: Array) -> Iterator[BlockDiagonal]:
        # Plain squaring doubles the rounding error each time, which a stiff drift cannot afford.
        is_stiff = len(lags) > 0 and lags[-1] * self._fastest_rate() >= 1e10
        # A ladder yields the propagators at a lag, at twice that lag, and so on. Its key is the
        # lag that it last reached, and it is dropped once no later lag can be twice that.
        ladders: dict[float, Iterator[BlockDiagonal]] = {}
        for lag in lags.tolist():
            ladders = {old: ladder for old, ladder in ladders.items() if old > 0.499 * lag}
            half_lag = next((old for old in ladders if math.isclose(2 * old, lag)), None)
            if half_lag:
                ladders[lag] = ladders.pop(half_lag)
            elif is_stiff:
                ladders[lag] = self._squares_from(lag)
            else:
                repeated = itertools.repeat(self._propagator(lag))
                ladders[lag] = itertools.accumulate(repeated, lambda G, _: (G @ G).map(flushed))
            yield next(ladders[lag])

    def _fastest_rate(self) -> float:
        return max(float(np.abs(A).sum(axis=-2).max()) for A in self._factorization.matrix.parts)

    def _squares(self) -> tuple[float, Iterator[BlockDiagonal]]:
        step = _LINEAR_STEP / self._fastest_rate()
        return step, self._squares_from(step)

    def _squares_from(self, step: float) -> Iterator[BlockDiagonal]:
        ladders = (squares(drift, step) for drift in self._factorization.matrix.parts)
        return map(BlockDiagonal, zip(*ladders, strict=True))

    def _statistics(
        self, first: float, spacing: float, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        to_first = self._propagator(first)
        to_next = self._propagator(spacing if count > 1 else 0.0)
        diagonals, traces = self._factorization.statistics(to_first, to_next, count, per_unit)
        return diagonals, diagonals.sum(axis=1) ** 2 + traces

    def _stepper(
        self, dt: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> "_EvenSteps":
        parts = self._factorization
        pairs = zip(parts.matrix.parts, parts.source.parts, strict=True)
        steps = zip(*(discretize(drift, source / 2, dt) for drift, source in pairs), strict=True)
        transition, noise = map(BlockDiagonal, steps)
        return _EvenSteps(Powers(transition), noise.map(square_root), parts.axes)


def square_weights(network: LinearNetwork | ArrayLike) -> Array:
    """Return a network's W, or check a bare one, which need not be stable."""
    if isinstance(network, LinearNetwork):
        return network.weights
    if isinstance(network, Sampler | Gaussian | str):
        raise InvalidArgumentError(
            f"This needs a LinearNetwork, and {type(network).__name__} has no weight matrix."
        )
    matrix = validation.real_array("weights", by_label("weights", network, square_labels(network)))
    if matrix.ndim != 2 or not len(matrix) == matrix.shape[1] > 0:
        raise InvalidArgumentError(f"weights must be a square matrix, not of shape {matrix.shape}.")
    return matrix


def noise_variance(target: Gaussian, noise_std: float | None = None) -> float:
    """Return σ_ξ²: the square of `noise_std`, or by default the smallest eigenvalue of Σ.

    Parameters
    ----------
    target : Gaussian
    noise_std : float, optional
        σ_ξ, as a sampler's user gave it.

    Returns
    -------
    float

    Raises
    ------
    InvalidArgumentError
        If `noise_std` or its square is not positive and finite.
    """
    if noise_std is None:
        return float(target.eigenvalues[0])
    std = validation.positive("noise_std", noise_std)
    return validation.positive("The square of noise_std", std * std)


@attrs.frozen(eq=False)
class _EvenSteps:
    """One exact step of length dt before every draw."""

    powers: Powers
    root: BlockDiagonal
    basis: Array | None

    def gaps(self, begin: int, end: int) -> int:
        return 1

    def noise_root(self, gap: int) -> BlockDiagonal:
        return self.root
