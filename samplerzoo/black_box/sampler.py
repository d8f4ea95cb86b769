"""Samplers that can be run, but not solved."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._authorship import method_line, overrides, signature_of
from samplerzoo._limits import check_trace_bytes
from samplerzoo._settings import assign, declared, is_ordinary
from samplerzoo._typing import Array, Seed
from samplerzoo.black_box.changes import has_changed, settings_of
from samplerzoo.black_box.evaluator import BlackBoxRun
from samplerzoo.black_box.held_steps import HeldSteps, held_traces
from samplerzoo.black_box.run_sources import ContinuedRuns, FreshRuns
from samplerzoo.black_box.settling import DEFAULT_DRAWS, Settled, is_precise, settle
from samplerzoo.black_box.simulation import Simulation
from samplerzoo.dynamics.stepping import start_states
from samplerzoo.errors import PluginError, RunTooShortError
from samplerzoo.estimators.lag_estimates import LagCurve, estimate_lag_curve
from samplerzoo.linalg.symmetric import square_root
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.estimate import Estimate
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import by_label
from samplerzoo.trace import Trace, count_draws, require_trace

_DEFAULT_BUDGET = 729  # times the default run, which allows it to be tripled six times
# If less of ‖K‖² than this is left after one draw, the draws are too far apart to integrate it.
_LEAST_LEFT_AFTER_ONE_DRAW = 0.4


class _DefaultSeed(int):
    """A seed that nobody chose, which can be told from the same number given on purpose."""


@attrs.frozen(eq=False)
class SimulatedSampler(Sampler):
    """The base for a sampler with no closed form: write :meth:`step`, or else ``simulate``.

    Its mean, K and slowing cost are estimated from one recorded run, made when first needed.
    The run and its warm-up (burn-in) are lengthened until the chains agree and have stopped
    drifting. If that takes more than `run_budget`, the measures raise `RunTooShortError`.

    Parameters
    ----------
    target : Gaussian
    run_duration : float, optional
        The least length of each chain of that run. The default is 4,096 draws.
    run_budget : float, optional
        The length to which it may grow, in units of τ_m as `run_duration` is. The default is 729
        times the default run, which is the time of 1.5 million steps.
    run_dt : float, optional
        The time between its draws: half a step by default, or 1/8 if ``simulate`` is written.
    run_chains : int
        The number of independent chains, at least 4.
    run_seed : int
        ``build`` draws it from its `rng`, unless the class sets it.

    Attributes
    ----------
    step_duration : float
        The time that one step counts as, in units of τ_m.
    gradients_per_step : float or None
        What a step costs a program, unless :meth:`step` counts for itself. An evaluation of the log
        density alone counts as a gradient too.
    warm_up_steps : int
        Steps discarded after :meth:`initial_state`. The measures check that they were enough, and
        add more. ``simulate`` and ``stream`` take them on trust.
    exact : bool
        Whether it claims to sample the target, as it does unless it says otherwise. The
        conformance checks hold it to that.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> class Autoregressive(sz.SimulatedSampler):
    ...     name = "autoregressive"
    ...     exact = True
    ...
    ...     def step(self, states, rng):
    ...         return 0.6 * states + 0.8 * rng.standard_normal(states.shape)
    >>> sampler = sz.build(Autoregressive, sz.Gaussian([[1.0]]), rng=0)
    >>> print(f"{sampler.lagged_covariance(1.0)[0, 0]:.1f}")
    0.6
    """

    step_duration: ClassVar[float] = 1.0
    gradients_per_step: ClassVar[float | None] = 1.0
    warm_up_steps: ClassVar[int] = 100
    exact: ClassVar[bool | None] = True
    # The options that `build` gives to any subclass, whether or not its __init__ names them.
    _options_of_the_base = ("run_duration", "run_budget", "run_dt", "run_chains", "run_seed")

    run_duration: float | None = attrs.field(default=None, kw_only=True)
    run_budget: float | None = attrs.field(default=None, kw_only=True)
    run_dt: float | None = attrs.field(default=None, kw_only=True)
    run_chains: int = attrs.field(default=32, kw_only=True)
    run_seed: int = attrs.field(default=_DefaultSeed(0), kw_only=True)

    if not TYPE_CHECKING:  # which keeps the open signature of Sampler.build

        @classmethod
        def build(cls, target: Gaussian, *, rng: Seed = None, **options: Any) -> Self:
            """Pass the options to the constructor, and seed the recorded run from `rng`."""
            generator = validation.generator(rng)
            seed, named = int(generator.integers(2**53)), signature_of(cls).parameters
            if "run_seed" in named and isinstance(declared(cls, "run_seed"), _DefaultSeed):
                options.setdefault("run_seed", seed)
            # An ordinary __init__ need not know of the run, which is not made until later.
            later = [key for key in cls._options_of_the_base if key in options and key not in named]
            of_the_run = {key: options.pop(key) for key in later if is_ordinary(cls)}
            sampler = Sampler.build.__func__(cls, target, rng=generator, **options)
            if isinstance(require_sampler(sampler).run_seed, _DefaultSeed):
                of_the_run.setdefault("run_seed", seed)
            for key, value in of_the_run.items():
                assign(sampler, key, value)
            return sampler

    def step(self, states: Array, rng: np.random.Generator) -> Array | tuple[Array, ArrayLike]:
        """Advance every chain by one step.

        Parameters
        ----------
        states : (n_chains, width) ndarray
            One row for each independent chain. The first N columns are the sample. Any others hold
            the sampler's own state, such as a momentum.
        rng : Generator
            Draw separate random numbers from it for each row.

        Returns
        -------
        ndarray, or (ndarray, array_like)
            The new states, in the same shape. If the cost of a step varies, return a pair: the new
            states, and the number of gradients that each chain took.

        Raises
        ------
        PluginError
            If the subclass implements neither this nor ``simulate``.
        """
        raise PluginError(f"{type(self).__name__} must implement step or simulate.")

    def initial_state(self, n_chains: int, rng: np.random.Generator) -> Array:
        """Return the states at which the chains begin. By default they are exact draws.

        Parameters
        ----------
        n_chains : int
        rng : Generator

        Returns
        -------
        (n_chains, width) ndarray
            The first N columns are the sample, as in :meth:`step`.
        """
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
        """Repeat :meth:`step`, holding the state between steps on a clock of random phase.

        Unless there is a `start`, the first `warm_up_steps` steps are discarded.

        :meth:`Sampler.simulate` describes the arguments and the result.

        Raises
        ------
        InvalidArgumentError
            If an argument is out of range or has the wrong shape.
        LimitError
            If the draws would take more memory than :func:`~samplerzoo.limits` allows.
        PluginError
            If :meth:`step` returns the wrong shape.
        """
        n_draws = count_draws(duration, dt)
        chains = self._chains(n_chains, start, rng)
        (trace,) = held_traces(chains, n_draws, dt, self.step_duration, n_draws, self.target.names)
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
        """Yield the simulation in chunks, or in one piece if the subclass wrote ``simulate``.

        Parameters
        ----------
        duration, dt, n_chains, start, rng
            As for :meth:`simulate`.

        Yields
        ------
        Trace
            Consecutive parts of the same chains.
        """
        if not self.samplerzoo_is_stepped:
            trace = self.simulate(duration, dt=dt, n_chains=n_chains, start=start, rng=rng)
            return iter([require_trace(trace)])
        n_draws = count_draws(duration, dt)
        chains = self._chains(n_chains, start, rng)
        return held_traces(chains, n_draws, dt, self.step_duration, names=self.target.names)

    def settled_run(self) -> Simulation:
        """Return the run behind the estimates, which is made on the first call.

        :meta private:
        """
        return self._simulation(*self._first_attempt)

    def samplerzoo_evaluator(self) -> BlackBoxRun:
        """Return the evaluator that the measures use for it.

        :meta private:
        """
        return BlackBoxRun(self)

    def recorded_run(self) -> Trace:
        """Return the chains from which the estimates are made.

        Returns
        -------
        Trace
            If no run was good enough, this is the last one tried, so that it can be inspected.
        """
        _, settled = self._first_attempt
        times = self.samplerzoo_dt * settled.stride * np.arange(settled.draws.shape[1])
        return Trace(times, settled.draws, names=self.target.names)

    def stationary_mean(self) -> Array:
        """Return the mean of the recorded run."""
        return self.settled_run().mean

    def stationary_covariance(self) -> Array:
        """Return the covariance of the recorded run."""
        return self.lagged_covariance(0.0)

    def lagged_covariance(self, lag: ArrayLike) -> Array:
        """Estimate K, interpolating between recorded lags.

        :meth:`Sampler.lagged_covariance` describes the arguments and the result.

        Raises
        ------
        RunTooShortError
            If the chains do not mix within `run_budget`, or a lag is half the run's length or more.
        """
        return np.asarray(self._lagged_covariance_by_chain(lag).mean(axis=-3))

    def lagged_covariance_error(self, lag: ArrayLike) -> Array:
        """Return the standard error of each entry of :meth:`lagged_covariance`.

        Parameters
        ----------
        lag : float or (L,) array_like
            In units of τ_m. It may be negative.

        Returns
        -------
        (N, N) or (L, N, N) ndarray

        Raises
        ------
        RunTooShortError
            As for :meth:`lagged_covariance`.
        """
        return np.asarray(
            self._lagged_covariance_by_chain(lag).std(axis=-3, ddof=1) / math.sqrt(self.run_chains)
        )

    def lag_integral(self, scale: Array) -> Estimate:
        """Estimate ∫₀^∞ Σ_ij (K_ij / (scale_i scale_j))² dτ, without the bias of sampling noise.

        :class:`~samplerzoo.capabilities.HasLagIntegral` describes the arguments and the result.

        Raises
        ------
        RunTooShortError
            If the chains do not mix within `run_budget`, or `run_dt` is too long to resolve K.
        """
        run = self.settled_run()
        curve = run.curve
        if np.any(scale != 1):
            with blas_threads(len(scale)):
                reach = curve.lags[-1] / run.dt
                curve = estimate_lag_curve(run.recording, run.dt, scale, reach)
            if not is_precise(curve):  # a slow mode that is faint only in the target's own units
                curve = self._simulation(*self._settle(scale)).curve
        return self._require_resolved(curve).integral

    def squared_norm_curve(self) -> tuple[Array, Array]:
        """Return some lags, and unbiased estimates of ‖K‖²_F at them."""
        curve = self._require_resolved(self.settled_run().curve)
        return curve.lags.copy(), curve.squared_norms.copy()

    @property
    def samplerzoo_is_stepped(self) -> bool:
        """Whether we drive its `step`, as we do unless its author has written `simulate`.

        :meta private:
        """
        return not overrides(self, SimulatedSampler, "simulate")

    @property
    def samplerzoo_dt(self) -> float:
        """The time between the draws of its run, unless that is thinned.

        :meta private:
        """
        default = 1 / 8
        if self.samplerzoo_is_stepped:
            # At half steps, Simpson's rule is exact for a state that is held between steps.
            default = validation.positive("step_duration", self.step_duration) / 2
        return validation.positive("run_dt", default if self.run_dt is None else self.run_dt)

    @property
    def _first_attempt(self) -> tuple[ContinuedRuns | FreshRuns, Settled]:
        """The run, which is made again if a setting has been changed in place since the last."""
        kept, now = self._kept_run, settings_of(self)
        if not kept or has_changed(kept["before"], kept["after"], now):
            kept["run"] = self._settle(np.ones(self.target.dim))
            kept["before"], kept["after"] = now, settings_of(self)
        source, settled = kept["run"]
        return source, settled

    @cached_property
    def _kept_run(self) -> dict[str, Any]:
        return {}

    def _settle(self, scale: Array) -> tuple[ContinuedRuns | FreshRuns, Settled]:
        dt, dim = self.samplerzoo_dt, self.target.dim
        duration = DEFAULT_DRAWS * dt if self.run_duration is None else self.run_duration
        n_draws = count_draws(duration, dt, "run_duration")
        budget = _DEFAULT_BUDGET * DEFAULT_DRAWS * dt
        if self.run_budget is not None:
            budget = validation.positive("run_budget", self.run_budget)
        n_chains = validation.count("run_chains", self.run_chains, minimum=4)
        check_trace_bytes(8 * n_chains * n_draws * dim)
        source: ContinuedRuns | FreshRuns
        if self.samplerzoo_is_stepped:
            chains = self._chains(n_chains, None, self.run_seed)
            source = ContinuedRuns(chains, dt / self.step_duration)
        else:
            source = FreshRuns(self.simulate, dt, (n_chains, dim), self.run_seed)
        return source, settle(source, n_draws, budget, dt, scale)

    def _simulation(self, source: ContinuedRuns | FreshRuns, settled: Settled) -> Simulation:
        """Raise the refusal of a run afresh, so that a kept one gathers no tracebacks."""
        if isinstance(settled.refusal, PluginError):
            raise PluginError(f"{settled.refusal}{method_line(type(self), 'step', 'simulate')}")
        if settled.recording is None or settled.curve is None:
            raise RunTooShortError(str(settled.refusal))
        mean = settled.draws.mean(axis=(0, 1))
        dt, step_duration = (
            self.samplerzoo_dt,
            self.step_duration if self.samplerzoo_is_stepped else None,
        )
        return Simulation(source, mean, settled.recording, settled.curve, dt, step_duration)

    def _require_resolved(self, curve: LagCurve) -> LagCurve:
        """Return the curve, unless its lags are too far apart for Simpson's rule."""
        dt = self.samplerzoo_dt
        simpson_is_exact = (
            self.samplerzoo_is_stepped and (self.step_duration / (2 * dt)).is_integer()
        )
        at_zero, after_one_draw = curve.squared_norms[:2]
        if not simpson_is_exact and after_one_draw < _LEAST_LEFT_AFTER_ONE_DRAW * at_zero:
            raise RunTooShortError(
                "The run is recorded too coarsely to measure how its correlations decay: most of "
                f"the correlation is gone after one draw. Lower run_dt from {dt:g}."
            )
        return curve

    def _lagged_covariance_by_chain(self, lag: ArrayLike) -> Array:
        lags, recording = validation.real_array("lag", lag), self.settled_run().recording
        n_chains, _, dim = recording.centred.shape
        check_trace_bytes(8 * lags.size * n_chains * dim**2)
        estimates, by_chain = np.empty((*lags.shape, n_chains, dim, dim)), recording.estimator()
        for index, value in np.ndenumerate(lags):
            if abs(value) / self.samplerzoo_dt >= recording.span // 2:
                raise RunTooShortError(
                    f"The run is too short to tell K at a lag of {value:g}. "
                    f"Raise run_duration above {2 * abs(value):g}."
                )
            K = by_chain(abs(float(value)) / self.samplerzoo_dt)
            estimates[index] = K if value >= 0 else K.transpose(0, 2, 1)
        return estimates

    def _chains(self, n_chains: int, start: ArrayLike | None, rng: Seed) -> HeldSteps:
        """Begin at `start`, or else after the warm-up."""
        n_chains, dim = validation.count("n_chains", n_chains), self.target.dim
        validation.positive("step_duration", self.step_duration)
        validation.non_negative("warm_up_steps", self.warm_up_steps)
        generator = validation.generator(rng)
        states: Array = np.array(self.initial_state(n_chains, generator), dtype=np.float64)
        start = by_label("start", start, self.target.names, [-1])
        given = start_states(start, n_chains, dim, states.shape[-1])
        states[:, : given.shape[1]] = given
        chains = HeldSteps(self.step, states, dim, generator)
        chains.advance_to(self.warm_up_steps if start is None else 0)
        return chains
