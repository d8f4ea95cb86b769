"""What continuous-time networks and discrete-time chains share."""

import abc
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._limits import check_trace_bytes
from samplerzoo._settings import CAN_BE_ASSIGNED_LATE, assign, base_fields, converted
from samplerzoo._typing import Array, Seed
from samplerzoo.dynamics.blocks import Matrix, as_matrix, compact
from samplerzoo.dynamics.convergence import Convergence
from samplerzoo.dynamics.factorization import Factorization, factorize
from samplerzoo.dynamics.stepping import Stepper, held_means, rechunk, run, start_states
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.linalg.block_diagonal import BlockDiagonal, diagonal
from samplerzoo.linalg.ceilings import ceilings
from samplerzoo.linalg.crossing import first_crossing
from samplerzoo.linalg.symmetric import symmetrized, unit_diagonal
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.sampler import Sampler
from samplerzoo.targets.labels import by_label
from samplerzoo.targets.model import LinearGaussianModel
from samplerzoo.trace import Trace, count_draws

_DEFAULT_CHUNK_VALUES = 2**20


def _copy_options(options: Mapping[str, Any]) -> Mapping[str, Any]:
    return dict(options)


def _as_matrix(value: ArrayLike, sampler: Any, field: Any) -> Matrix:
    return as_matrix(field.alias, by_label(field.alias, value, sampler.target.names))


# mypy does not know this kind of converter, so each use of it is exempted.
AS_MATRIX = attrs.Converter(_as_matrix, takes_self=True, takes_field=True)


@attrs.frozen(eq=False, repr=False)
class LinearDynamics(Sampler):
    """M ≥ N linear units driven by Gaussian noise, the first N of which are read out.

    A constant input holds the read-out units at the target's mean, and the hidden ones at zero.

    Attributes
    ----------
    options : mapping
        The options that the sampler was built with.
    convergence : Convergence or None
        The record of the optimiser that built it, if one did.
    """

    jointly_gaussian: ClassVar[bool | None] = True  # a chain is so from one step to another
    _discrete: ClassVar[bool]
    options: Mapping[str, Any] = attrs.field(
        factory=dict, converter=_copy_options, kw_only=True, metadata=CAN_BE_ASSIGNED_LATE
    )
    convergence: Convergence | None = attrs.field(default=None, kw_only=True)

    @property
    def n_units(self) -> int:
        """M, the number of units, hidden ones included."""
        return int(self._matrix.shape[0])

    def full_covariance(self) -> Array:
        """Return Λ, the (M, M) stationary covariance of all units."""
        with blas_threads(self.n_units):
            return self._factorization.dense_covariance()[: self.n_units, : self.n_units]

    def stationary_covariance(self) -> Array:
        with blas_threads(self.n_units):
            return self._factorization.dense_covariance(read_out=True)

    def lagged_covariance(self, lag: ArrayLike) -> Array:
        lags = validation.real_array("lag", lag)
        dim = self.target.dim
        check_trace_bytes(8 * lags.size * dim**2)
        result = np.empty((*lags.shape, dim, dim))
        with blas_threads(self.n_units):
            for index, value in np.ndenumerate(lags):
                if value == 0:
                    forward = self._factorization.dense_covariance(read_out=True)
                else:
                    forward = self._factorization.lagged(self._propagator(abs(float(value))))
                result[index] = forward if value >= 0 else forward.T
        return result

    def first_crossing(self, level: float) -> float:
        """Return the first lag at which ‖K(τ)‖_F has fallen to `level` times ‖K(0)‖_F.

        :class:`~samplerzoo.capabilities.HasBounds` describes the arguments and the result.

        Raises
        ------
        InvalidArgumentError
            If `level` is not between 0 and 1.
        PrecisionError
            If K does not decay, or oscillates too many times before it does.
        """
        if not validation.positive("level", level) < 1:
            raise InvalidArgumentError(f"level must be below 1, not {level!r}.")
        with blas_threads(self.n_units):
            parts, (step, squares) = self._factorization, self._squares()
            return step * first_crossing(squares, parts.covariance, parts.n_read, level)

    def memory_bound(self, lag: float) -> float:
        """Return a bound on `|K_ij(τ)| / (σ_i σ_j)` that holds for every τ ≥ `lag`.

        :class:`~samplerzoo.capabilities.HasBounds` describes the arguments and the result.
        """
        with blas_threads(self.n_units):
            return self._factorization.memory(self._propagator(validation.non_negative("lag", lag)))

    def lag_statistics(self, first: float, spacing: float, count: int) -> tuple[Array, Array]:
        """Return diag K and g at the lags first + k · spacing, for k < count.

        For a network g = (tr K)² + tr(KK). A chain between steps is a mixture of two Gaussian
        processes, so there it is g that is interpolated, and not the K inside it.

        :class:`~samplerzoo.capabilities.HasLagStatistics` describes the arguments and the result.
        """
        return self._statistics(first, spacing, count, per_unit=True)

    def summed_statistics(self, first: float, spacing: float, count: int) -> tuple[Array, Array]:
        """Return :meth:`lag_statistics`, with one column for tr K in place of diag K.

        :meta private:
        """
        return self._statistics(first, spacing, count, per_unit=False)

    def lagged_norms(self, lags: Array) -> Array:
        """Return ‖K‖_F at ascending lags, cheaply where each is twice an earlier one.

        :meta private:
        """
        with blas_threads(self.n_units):
            return np.array(list(map(self._factorization.lagged_norm, self._propagators(lags))))

    def norm_ceilings(self, lags: Array, knots: Array, low_enough: float) -> Array:
        """Bound ‖K‖_F / ‖K(0)‖_F at many lags, from the propagators at a few ascending `knots`.

        No work is spent on lowering a bound that is `low_enough`.

        :meta private:
        """
        with blas_threads(self.n_units):
            parts, knots = self._factorization, self._whole_steps(knots)
            known = zip(knots.tolist(), self._propagators(knots), strict=True)
            return ceilings(lags, known, self._rates(), parts.covariance, parts.n_read, low_enough)

    def asymptotic_variances(self, slopes: Array, curvature: Array | None) -> Array:
        """Return those of the observables cᵀδr + δrᵀMδr, for each row c of `slopes`.

        :meta private:
        """
        with blas_threads(self.n_units):
            sums = self._factorization.lag_sums_of_observables(slopes, curvature, self._discrete)
        return np.maximum(sums, 0) * (getattr(self, "step_duration", 1) if self._discrete else 1)

    def has_hidden_state(self) -> bool:
        """Tell whether it has hidden units or synaptic currents.

        :meta private:
        """
        return self._factorization.matrix.size > self.target.dim

    def constant_input(self, baseline: ArrayLike = 0.0) -> Array:
        """Return b = (I − W) μ, which holds the read-out units at the mean and the others at zero.

        A chain has its transition matrix G in place of W.

        Parameters
        ----------
        baseline : float or (M,) array_like
            A rate added to every unit, hidden ones included.

        Returns
        -------
        (M,) ndarray

        Raises
        ------
        InvalidArgumentError
            If `baseline` has another shape.
        """
        return self._leak() @ self._resting_rates(baseline)

    def feedforward_weights(self, model: LinearGaussianModel) -> Array:
        """Return the (M, observations) matrix F whose input Fh gives the posterior mean for any h.

        For a network F = (I − W) ΣAᵀ / σ_h², with rows of zeros appended to ΣAᵀ for hidden units.
        A chain has its transition matrix in place of W.

        Parameters
        ----------
        model : LinearGaussianModel
            The model that generates the observations h.

        Returns
        -------
        (M, observations) ndarray

        Raises
        ------
        InvalidArgumentError
            If the model does not have N latent variables.
        """
        if len(model.gain) != self.target.dim:
            raise InvalidArgumentError(
                f"The model has {len(model.gain)} latent variables, "
                f"but the sampler reads out {self.target.dim}."
            )
        return self._leak()[:, : self.target.dim] @ model.gain

    def simulate(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
        record_hidden: bool = False,
        means: ArrayLike | None = None,
        observations: ArrayLike | None = None,
        model: LinearGaussianModel | None = None,
        baseline: ArrayLike = 0.0,
    ) -> Trace:
        """Record independent chains at the times 0, dt, 2 dt, …, with no discretisation error.

        Parameters
        ----------
        duration, dt : float
            There are round(duration / dt) draws, at a cost of O(M²) each.
        n_chains : int
        start : array_like, optional
            The first draw, of shape (N,) or (M,), or one such row per chain. Units that it leaves
            out are drawn from the stationary distribution, given the others.
        rng : seed or Generator, optional
        record_hidden : bool
            Whether to keep the hidden units too, as ``trace.hidden``.
        means : (draw, N) array_like, optional
            For a network, the posterior mean that the input holds from each draw to the next.
            Unless there is a `start`, the chains have settled at the first.
        observations : (draw, observations) array_like, optional
            In place of `means`, what a `model` sees, whose posterior means are then taken.
        model : LinearGaussianModel, optional
        baseline : float or (M,) array_like
            A rate added to every unit, hidden ones included, by :meth:`constant_input`.

        Returns
        -------
        Trace
            Its ``draws`` have the shape (n_chains, round(duration / dt), N).

        Raises
        ------
        InvalidArgumentError
            If an argument is out of range or has the wrong shape.
        LimitError
            If the draws would take more memory than :func:`~samplerzoo.limits` allows.

        Examples
        --------
        >>> import samplerzoo as sz
        >>> sampler = sz.build("langevin", sz.Gaussian([[4.0, 0.0], [0.0, 1.0]]))
        >>> trace = sampler.simulate(10.0, dt=0.1, n_chains=4, rng=0)
        >>> trace.draws.shape
        (4, 100, 2)
        """
        # A subclass may have a stream that predates these options.
        moving = {"means": means, "observations": observations, "model": model}
        inputs: dict[str, Any] = {key: value for key, value in moving.items() if value is not None}
        if np.any(baseline):
            inputs["baseline"] = baseline
        (trace,) = self.stream(
            duration,
            dt=dt,
            n_chains=n_chains,
            start=start,
            rng=rng,
            record_hidden=record_hidden,
            chunk_draws=count_draws(duration, dt),
            **inputs,
        )
        return trace

    def stream(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
        record_hidden: bool = False,
        chunk_draws: int | None = None,
        means: ArrayLike | None = None,
        observations: ArrayLike | None = None,
        model: LinearGaussianModel | None = None,
        baseline: ArrayLike = 0.0,
    ) -> Iterator[Trace]:
        """Yield what :meth:`simulate` returns in chunks, in memory that does not grow with time.

        Parameters
        ----------
        duration, dt, n_chains, start, rng, record_hidden, means, observations, model, baseline
            As for :meth:`simulate`.
        chunk_draws : int, optional
            The number of draws in a chunk. The default makes chunks of about 8 MB. The draws are
            the same whatever the size.

        Yields
        ------
        Trace
            Consecutive parts of the same chains.

        Raises
        ------
        InvalidArgumentError
            If an argument is out of range or has the wrong shape.
        LimitError
            If the draws would take more memory than :func:`~samplerzoo.limits` allows.
        """
        n_draws = count_draws(duration, dt)
        n_chains = validation.count("n_chains", n_chains)
        dim = self.target.dim
        width = self.n_units if record_hidden else dim
        if chunk_draws is None:
            chunk_draws = max(1, _DEFAULT_CHUNK_VALUES // (n_chains * width))
        chunk_draws = min(validation.count("chunk_draws", chunk_draws), n_draws)
        check_trace_bytes(8 * chunk_draws * (n_chains * width + 1))

        generator = validation.generator(rng)
        mean = self._resting_rates(baseline)
        mean_path = None
        if any(value is not None for value in (means, observations, model)):
            if self._discrete:
                raise InvalidArgumentError(
                    "Only a network can follow an input that changes over time. For a chain, "
                    "leave out means, observations and model."
                )
            means = by_label("means", means, self.target.names, [-1])
            mean_path = held_means(means, observations, model, (n_draws, dim))
            mean[:dim] += mean_path[0] - self.target.mean
            mean_path = mean_path - mean_path[0]
        start = by_label("start", start, self.target.names, [-1])
        given = start_states(start, n_chains, dim, self.n_units)
        with blas_threads(self.n_units):
            first = self._factorization.initial_states(given - mean[: given.shape[1]], generator)
            stepper = self._stepper(float(dt), n_draws, n_chains, generator)
        blocks = run(stepper, first, n_draws, int(generator.integers(2**63)), mean_path)

        def traces() -> Iterator[Trace]:
            for offset, chunk in rechunk(blocks, mean[:width], n_chains, n_draws, chunk_draws):
                if mean_path is not None:
                    chunk[..., :dim] += mean_path[offset : offset + chunk.shape[1]]
                if offset == 0:
                    chunk[:, 0, : given.shape[1]] = given[:, :width]  # exactly, not to rounding
                times = np.arange(offset, offset + chunk.shape[1], dtype=np.float64)
                times *= dt
                hidden = chunk[..., dim:] if record_hidden else None
                yield Trace(times, chunk[..., :dim], hidden=hidden, names=self.target.names)

        return traces()

    @cached_property
    def _factorization(self) -> Factorization:
        with blas_threads(self.n_units):
            return factorize(self._matrix, self._noise, self.target, self._discrete)

    def _resting_rates(self, baseline: ArrayLike) -> Array:
        rates = validation.real_array("baseline", by_label("baseline", baseline, self.target.names))
        if rates.shape not in ((), (self.n_units,)):
            raise InvalidArgumentError(
                f"baseline must be one number or {self.n_units}, not of shape {rates.shape}."
            )
        return np.pad(self.stationary_mean(), (0, self.n_units - self.target.dim)) + rates

    def _check_matrices(self, coupling: tuple[str, Matrix], noise: tuple[str, Matrix]) -> None:
        """Refuse a bad setting, a wrong shape, a noise that is no covariance, or instability."""
        cls = type(self)
        for key, field in base_fields(cls).items():  # one that is declared anew loses its converter
            if attrs.fields_dict(cls)[key].converter is not field.converter:
                assign(self, key, converted(self, key, getattr(self, key)))
        (name, matrix), (noise_name, covariance) = coupling, noise
        dim = self.target.dim
        if len(matrix.shape) != 2 or not matrix.shape[0] == matrix.shape[1] >= dim:
            raise InvalidArgumentError(
                f"{name} must be a square matrix with at least the target's {dim} rows, "
                f"but its shape is {matrix.shape}."
            )
        if covariance.shape != matrix.shape:
            raise InvalidArgumentError(
                f"{noise_name} must have the shape of {name}, {matrix.shape}, "
                f"not {covariance.shape}."
            )
        if not all(map(_is_covariance, compact(covariance).parts)):
            raise InvalidArgumentError(f"{noise_name} must be symmetric and positive semidefinite.")
        _ = self._factorization

    def _whole_steps(self, lags: Array) -> Array:
        """Round lags down to those at which a propagator is a factor of all later ones."""
        return lags

    def _rates(self) -> BlockDiagonal:
        """Return the matrix that maps a deviation to its expected change in unit time."""
        return self._factorization.matrix

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.target.dim}, n_units={self.n_units})"

    @property
    @abc.abstractmethod
    def _matrix(self) -> Matrix:
        """The drift A, or the transition matrix G."""

    @property
    @abc.abstractmethod
    def _noise(self) -> Matrix:
        """The diffusion D, or the noise covariance C."""

    @abc.abstractmethod
    def _leak(self) -> Array:
        """Return the matrix that maps a fixed point to the input that holds it: I − W or I − G."""

    @abc.abstractmethod
    def _propagator(self, lag: float) -> BlockDiagonal:
        """Return the matrix that maps a deviation to its expectation after a lag ≥ 0."""

    @abc.abstractmethod
    def _propagators(self, lags: Array) -> Iterator[BlockDiagonal]:
        """Yield it for ascending lags, by one squaring wherever a lag is twice an earlier one."""

    @abc.abstractmethod
    def _squares(self) -> tuple[float, Iterator[BlockDiagonal]]:
        """Return a time within which K is linear, and the squares of its propagator."""

    @abc.abstractmethod
    def _statistics(
        self, first: float, spacing: float, count: int, per_unit: bool
    ) -> tuple[Array, Array]:
        """Return :meth:`lag_statistics`, or unless `per_unit` one column for tr K, and g."""

    @abc.abstractmethod
    def _stepper(
        self, dt: float, n_draws: int, n_chains: int, generator: np.random.Generator
    ) -> Stepper: ...


def _is_covariance(matrix: Array) -> bool:
    """Tell whether a matrix is symmetric and positive semidefinite, to within rounding.

    The test is made at unit diagonal, so that it does not depend on the units. A small ridge
    keeps rows that are zero, up to the rounding of the others, from being magnified.
    """
    variances = diagonal(matrix)
    rounding = 1e-14 * np.abs(variances).max()
    if not rounding:  # with no variance, every entry must be zero
        return not matrix.any()
    is_diagonal = np.count_nonzero(matrix) == np.count_nonzero(variances)
    if is_diagonal:
        return bool(np.all(variances >= 0))
    scaled = unit_diagonal(matrix + rounding * np.eye(matrix.shape[-1]))[0]
    return bool(
        variances.min() > -rounding
        and np.abs(matrix - matrix.mT).max() <= 1e6 * rounding
        and np.linalg.eigvalsh(symmetrized(scaled)).min() > -1e-8
    )
