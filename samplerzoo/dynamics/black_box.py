"""Samplers that can be run, but not solved."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._limits import check_trace_bytes
from samplerzoo._typing import Array, Seed
from samplerzoo.dynamics.stepping import start_states
from samplerzoo.errors import PluginError, RunTooShortError
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.sampler import Sampler
from samplerzoo.scoring.estimate import Estimate
from samplerzoo.scoring.lag_estimates import LagCurve, chain_covariances, estimate_lag_curve
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace, count_draws

_DEFAULT_RUN_DRAWS = 4096
_CHUNK_VALUES = 2**20


@attrs.frozen(eq=False)
class SimulatedSampler(Sampler):
    """The base for a sampler with no closed form: write :meth:`step`, or else ``simulate``.

    Its mean, K and slowing cost are estimated from one recorded run, made when first needed.

    Parameters
    ----------
    target : Gaussian
    run_duration : float, optional
        The length of each chain of that run. The default is 4,096 draws.
    run_dt : float, optional
        The time between its draws: half a step by default, or 1/8 if ``simulate`` is written.
    run_chains : int
        The number of independent chains, at least 4.
    run_seed : int
        ``build`` draws it from its `rng`.

    Attributes
    ----------
    step_duration : float
        The time that one step counts as, in units of τ_m.
    warm_up_steps : int
        Steps discarded before a stationary simulation, after :meth:`initial_state`.
    exact : bool
        Whether it claims to sample the target. The conformance checks hold it to that.
    """

    step_duration: ClassVar[float] = 1.0
    warm_up_steps: ClassVar[int] = 100
    exact: ClassVar[bool] = True

    run_duration: float | None = attrs.field(default=None, kw_only=True)
    run_dt: float | None = attrs.field(default=None, kw_only=True)
    run_chains: int = attrs.field(default=32, kw_only=True)
    run_seed: int = attrs.field(default=0, kw_only=True)

    if not TYPE_CHECKING:  # which keeps the open signature of Sampler.build

        @classmethod
        def build(cls, target: Gaussian, *, rng: Seed = None, **options: Any) -> Self:
            """Pass the options to the constructor, and seed the recorded run from `rng`."""
            options.setdefault("run_seed", int(validation.generator(rng).integers(2**53)))
            return cls(target, **options)

    def step(self, states: Array, rng: np.random.Generator) -> Array:
        """Advance each row of `states`, which is one independent chain, and return the new rows.

        The first N columns are the sample. Any others are the sampler's own.
        """
        raise PluginError(f"{type(self).__name__} must implement step or simulate.")

    def initial_state(self, n_chains: int, rng: np.random.Generator) -> Array:
        """Return a row for each chain. By default they are exact draws from the target."""
        noise = rng.standard_normal((n_chains, self.target.dim))
        return self.target.mean + noise @ square_root(self.target.covariance).T

    def simulate(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Trace:
        """Repeat :meth:`step`, holding the state between steps on a clock of random phase."""
        n_draws = count_draws(duration, dt)
        (trace,) = self._stepped(n_draws, dt, n_chains, start, rng, chunk_draws=n_draws)
        return trace

    def stream(
        self,
        duration: float,
        *,
        dt: float = 0.1,
        n_chains: int = 1,
        start: ArrayLike | None = None,
        rng: Seed = None,
    ) -> Iterator[Trace]:
        """Yield the simulation in chunks, or in one piece if the subclass wrote ``simulate``."""
        if not self._is_stepped:
            return iter([self.simulate(duration, dt=dt, n_chains=n_chains, start=start, rng=rng)])
        chunk = _CHUNK_VALUES // (validation.count("n_chains", n_chains) * self.target.dim)
        return self._stepped(count_draws(duration, dt), dt, n_chains, start, rng, max(1, chunk))

    def recorded_run(self) -> Trace:
        """Return the stationary chains that the estimates come from."""
        return self._run

    def stationary_mean(self) -> Array:
        """Return the mean of the recorded run."""
        return np.asarray(self._run.draws.mean(axis=(0, 1)))

    def stationary_covariance(self) -> Array:
        """Return the covariance of the recorded run."""
        return self.lagged_covariance(0.0)

    def lagged_covariance(self, lag: ArrayLike) -> Array:
        """Estimate K, interpolating between recorded lags."""
        return np.asarray(self._by_chain(lag).mean(axis=-3))

    def lagged_covariance_error(self, lag: ArrayLike) -> Array:
        """Return the standard error of each entry of :meth:`lagged_covariance`."""
        return np.asarray(self._by_chain(lag).std(axis=-3, ddof=1) / math.sqrt(self.run_chains))

    def lag_integral(self, scale: Array) -> Estimate:
        """Estimate ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, without the bias of sampling noise."""
        return (self._curve if np.all(scale == 1) else self._estimate_curve(scale)).integral

    def squared_norm_curve(self) -> tuple[Array, Array]:
        """Return some lags, and unbiased estimates of ‖K‖²_F at them."""
        return self._curve.lags.copy(), self._curve.squared_norms.copy()

    @property
    def _is_stepped(self) -> bool:
        return type(self).simulate is SimulatedSampler.simulate

    @property
    def _dt(self) -> float:
        # At half steps, Simpson's rule is exact for a state that is held between steps.
        default = self.step_duration / 2 if self._is_stepped else 1 / 8
        return validation.positive("run_dt", default if self.run_dt is None else self.run_dt)

    @cached_property
    def _run(self) -> Trace:
        duration = _DEFAULT_RUN_DRAWS * self._dt if self.run_duration is None else self.run_duration
        n_chains = validation.count("run_chains", self.run_chains, minimum=4)
        shape = (n_chains, count_draws(duration, self._dt, "run_duration"), self.target.dim)
        check_trace_bytes(8 * math.prod(shape))
        trace = self.simulate(duration, dt=self._dt, n_chains=n_chains, rng=self.run_seed)
        if trace.draws.shape != shape:
            raise PluginError(f"simulate() must give shape {shape}, but gave {trace.draws.shape}.")
        if not np.isfinite(trace.draws).all():
            raise PluginError("simulate() gave draws that are not finite: the sampler diverges.")
        return trace

    @cached_property
    def _curve(self) -> LagCurve:
        return self._estimate_curve(np.ones(self.target.dim))

    def _estimate_curve(self, scale: Array) -> LagCurve:
        centred = self._run.draws - self.stationary_mean()
        centred /= scale
        with blas_threads(len(scale)):
            curve = estimate_lag_curve(centred, self._dt)
        exact_rule = self._is_stepped and (self.step_duration / (2 * self._dt)).is_integer()
        if not exact_rule and curve.squared_norms[1] < 0.4 * curve.squared_norms[0]:
            raise RunTooShortError(
                "The run is too coarse to tell: most of K is gone after one draw. "
                f"Lower run_dt from {self._dt:g}."
            )
        return curve

    def _by_chain(self, lag: ArrayLike) -> Array:
        lags = validation.real_array("lag", lag)
        centred = self._run.draws - self.stationary_mean()
        n_chains, n_draws, dim = centred.shape
        check_trace_bytes(8 * lags.size * n_chains * dim**2)
        estimates = np.empty((*lags.shape, n_chains, dim, dim))
        for index, value in np.ndenumerate(lags):
            whole, part = divmod(abs(float(value)) / self._dt, 1)
            if whole >= n_draws // 2:
                raise RunTooShortError(
                    f"The run is too short to tell K at a lag of {value:g}. "
                    f"Raise run_duration above {2 * abs(value):g}."
                )
            K = chain_covariances(centred, int(whole))
            if part:
                K = (1 - part) * K + part * chain_covariances(centred, int(whole) + 1)
            estimates[index] = K if value >= 0 else K.transpose(0, 2, 1)
        return estimates

    def _stepped(
        self,
        n_draws: int,
        dt: float,
        n_chains: int,
        start: ArrayLike | None,
        rng: Seed,
        chunk_draws: int,
    ) -> Iterator[Trace]:
        n_chains, dim = validation.count("n_chains", n_chains), self.target.dim
        check_trace_bytes(8 * n_chains * min(chunk_draws, n_draws) * dim)
        generator = validation.generator(rng)
        phases = generator.random((n_chains, 1))
        samples = self._samples(n_chains, start, generator)
        taken, current, following = 0, next(samples), next(samples)
        for offset in range(0, n_draws, chunk_draws):
            times = dt * np.arange(offset, min(offset + chunk_draws, n_draws))
            draws = np.empty((n_chains, len(times), dim))
            for column, time in enumerate(times.tolist()):
                whole, part = divmod(time / self.step_duration, 1)
                while taken < whole:
                    taken, current, following = taken + 1, following, next(samples)
                draws[:, column] = np.where(part + phases < 1, current, following)
            yield Trace(times, draws, names=self.target.names)

    def _samples(
        self, n_chains: int, start: ArrayLike | None, generator: np.random.Generator
    ) -> Iterator[Array]:
        """Yield the sample of every chain at the start, and after each step."""
        dim = self.target.dim
        states: Array = np.array(self.initial_state(n_chains, generator), dtype=np.float64)
        given = start_states(start, n_chains, dim, states.shape[-1])
        states[:, : given.shape[1]] = given
        discard = self.warm_up_steps if start is None else 0
        while True:
            if discard <= 0:
                yield states[:, :dim].copy()
            shape, states, discard = states.shape, self.step(states, generator), discard - 1
            if np.shape(states) != shape:
                raise PluginError(f"step() must give shape {shape}, but gave {np.shape(states)}.")
