"""Predict what a run of NUTS would save with a dense metric in place of a diagonal one.

A Gaussian is fitted to the sampled parameters in their unconstrained space, and NUTS is simulated
on it with both metrics, each as noisy as the warm-up would leave it. The simulation with the
diagonal metric must match what the run really cost. If it does not, the Gaussian does not describe
the posterior, and no figure is given.
"""

import math
from typing import NamedTuple

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.estimators.spectrum import average
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.evaluator import PRECISION_GOAL
from samplerzoo.runs import transitions
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.forecast.nuts import Cost, cost_of_nuts
from samplerzoo.runs.forecast.unconstrained import (
    CannotPredict,
    OtherCoordinates,
    sampled_variables,
    unconstrained,
)
from samplerzoo.runs.programs import PYMC, program_named
from samplerzoo.trace import GRADIENTS

_DEFAULT_WARM_UP = 1000  # iterations, as in Stan
_USUAL_ACCEPTANCE = 0.9  # where a warm-up that aims for the default of 0.8 ends
# Against the sharp limit that one narrow direction sets, adaptation ends on a cautious step, near
# an acceptance of 0.94. Once a dense metric has removed that direction, it rejects this much more.
_DENSE_REJECTION_RATIO = 1.35
_SIMULATED_CHAINS = 6
# The correlation between successive products of draws under NUTS, which makes a window of the
# warm-up worth about half of its length.
_WARM_UP_AUTOCORRELATION = 0.3
_MOST_DIMENSIONS = 300  # keeps the simulation within a few seconds
# NUTS does not diverge on a Gaussian, so more than a stray divergence rules out the fit.
_MOST_DIVERGENT_SHARE = 0.005
# On posteriors that a Gaussian describes, a run costs 0.65 to 2 times the simulation of it.
_LEAST_EXPLAINED_COST, MOST_EXPLAINED_COST = 0.5, 2.3
# The trajectories of such runs are at most this many times as long as the simulated ones.
_USUAL_LENGTHENING = 1.3
# Predictions are good to a factor of 1.5, so a smaller gain may be none.
WORTHWHILE_GAIN = 1.5


class MetricGain(NamedTuple):
    """How many times fewer gradients a dense metric would take, or else why we cannot tell."""

    dense_metric_gain: float | None
    why_no_gain: str = ""
    cost_over_gaussian: float | None = None


class _WarmUp(NamedTuple):
    """How a program estimates its metric: from its last window of draws, plus a small floor."""

    window: int
    floor: float

    @classmethod
    def of(cls, chains: Chains) -> "_WarmUp":
        """Follow Stan's windows, as NumPyro and BlackJAX do. Those of PyMC are much alike."""
        origin = chains.origin
        iterations = _DEFAULT_WARM_UP if origin.warm_up is None else origin.warm_up
        if iterations < 20:
            raise CannotPredict("the run had no warm-up long enough to adapt a metric")
        window = _last_window(iterations)
        has_floor = program_named(origin.program).has_metric_floor
        # Stan shrinks its estimate towards 0.001 I, with the weight of five draws.
        floor = 0.005 / (window + 5) if has_floor else 0.0
        return cls(window, floor)

    def estimate(self, root: Array, generator: np.random.Generator) -> Array:
        """Return a dense inverse metric, for the covariance that has this Cholesky factor."""
        noise = generator.standard_normal((self.window, len(root)))
        # An AR(1) chain with the coefficient ρ has the autocorrelation ρ² in its products.
        rho = math.sqrt(_WARM_UP_AUTOCORRELATION)
        chain = math.sqrt(1 - rho**2) * noise
        for step in range(1, self.window):
            chain[step] += rho * chain[step - 1]
        draws = chain @ root.T
        return np.asarray(draws.T @ draws / self.window + self.floor * np.eye(len(root)))


def predict_gain(chains: Chains, mixed: bool) -> MetricGain:
    """Return the gain from a dense metric, or the reason for giving none."""
    try:
        _check_the_sampler(chains, mixed)
        warm_up = _WarmUp.of(chains)
        try:
            places = sampled_variables(chains)
            _check_that_nuts_moved_them(chains, places)
            _check_the_size(len(places), chains.n_draws, warm_up)
            with blas_threads(len(places)):
                return _predict(chains, places, warm_up)
        except OtherCoordinates as doubt:
            return _without_a_fit(chains, warm_up, doubt)
    except CannotPredict as reason:
        return MetricGain(None, str(reason))


def _check_the_sampler(chains: Chains, mixed: bool) -> None:
    origin = chains.origin
    if origin.algorithm not in (None, "NUTS"):
        raise CannotPredict(
            f"these draws come from {origin.algorithm}, and the forecast is for NUTS alone"
        )
    if transitions.is_thinned(chains):
        reason = "was thinned" if origin.thinning > 1 else "appears to be thinned"
        raise CannotPredict(f"the run {reason}, so the gradients between its draws are unknown")
    if GRADIENTS not in chains.statistics:
        program = program_named(origin.program)
        remedy = f". In {program.name}, {program.save_gradients}" if program.save_gradients else ""
        raise CannotPredict(f"the run does not record the gradients that each draw took{remedy}")
    if not transitions.is_nuts(chains):
        raise CannotPredict("its counts of gradients do not look like those of NUTS")
    if origin.metric == "dense":
        raise CannotPredict("the run has a dense metric already")
    if origin.metric not in (None, "diagonal"):
        raise CannotPredict(f"the run has a {origin.metric} metric, and not a diagonal one")
    if not mixed:
        raise CannotPredict("the chains have not mixed")
    if (transitions.divergences(chains) or 0) > _MOST_DIVERGENT_SHARE * chains.n_draws:
        raise CannotPredict("the run has more divergences than a Gaussian fit can account for")


def _check_that_nuts_moved_them(chains: Chains, places: list[int]) -> None:
    """Look for a discrete variable. Beside one, PyMC ignores the setting for a dense metric."""
    is_pymc = program_named(chains.origin.program) is PYMC
    whole = list(chains.origin.stuck) if is_pymc else []
    for at in range(chains.dim) if is_pymc else places:
        if not any(np.any(chain[:, at] % 1) for chain in chains.each):
            whole.append(chains.labels[at])
    if whole:
        raise CannotPredict(
            f"the variable {whole[0]} takes only whole values, so NUTS may be one of several step "
            "methods, and the forecast is for NUTS alone"
        )


def _check_the_size(dim: int, n_draws: int, warm_up: _WarmUp) -> None:
    if dim > min(_MOST_DIMENSIONS, 0.6 * warm_up.window):
        raise CannotPredict(
            f"{dim:,} parameters are too many for a warm-up of this length to allow a forecast"
        )
    if n_draws < 4 * dim + 100:
        raise CannotPredict(f"{n_draws:,} draws are too few to fit {dim:,} parameters")


def _predict(chains: Chains, places: list[int], warm_up: _WarmUp) -> MetricGain:
    adapted = chains.origin.inverse_metric
    variances = None
    if adapted is not None and len(adapted) == len(places):
        variances = np.maximum(np.array(adapted) - warm_up.floor, 0.01 * warm_up.floor)
    rows = unconstrained(np.vstack([chain[:, places] for chain in chains.each]), variances)
    real = _cost_of_the_run(chains, rows)
    scale = rows.std(axis=0)
    correlation = _denoised_correlation((rows - rows.mean(axis=0)) / scale)
    diagonal, dense = _simulated_costs(chains, correlation, scale, warm_up)

    cost_ratio = real.gradients_to_precision / diagonal.gradients_to_precision
    if cost_ratio > MOST_EXPLAINED_COST:
        reason = (
            f"the run cost {cost_ratio:.1f} times what NUTS costs on a Gaussian fitted to it, so "
            "something other than linear correlation between these variables is slowing it"
        )
        return MetricGain(None, reason, cost_ratio)
    # Most programs do not record their metric, but the length of the trajectories betrays it.
    halfway = math.sqrt(diagonal.gradients_per_draw * dense.gradients_per_draw)
    metrics_differ = diagonal.gradients_per_draw > 1.5 * dense.gradients_per_draw
    is_nearer_dense = metrics_differ and real.gradients_per_draw < halfway
    looks_dense = chains.origin.metric is None and is_nearer_dense
    if looks_dense or cost_ratio < _LEAST_EXPLAINED_COST:
        why = ", and we cannot tell why"
        if chains.origin.metric is None:
            why = ". Its metric may be dense already, which the run does not record"
        doubt = OtherCoordinates(
            f"the run was much cheaper than a diagonal metric is on a Gaussian fitted to it{why}",
            len(places),
        )
        return _without_a_fit(chains, warm_up, doubt)._replace(cost_over_gaussian=cost_ratio)
    # A run that beats the simulation has less to gain. So has one whose trajectories are longer
    # than the fit explains, since that points to a curved ridge, which no metric can straighten.
    lengthening = real.gradients_per_draw / diagonal.gradients_per_draw
    discount = min(1, cost_ratio, _USUAL_LENGTHENING / lengthening)
    gain = discount * diagonal.gradients_to_precision / dense.gradients_to_precision
    return MetricGain(min(gain, _most_that_correlation_explains(correlation)), "", cost_ratio)


def _without_a_fit(chains: Chains, warm_up: _WarmUp, doubt: OtherCoordinates) -> MetricGain:
    """Find whether the run is already about as cheap as a dense metric could make it.

    That needs no fit, since a dense metric makes all Gaussians of one dimension alike.
    """
    _check_the_size(doubt.dim, chains.n_draws, warm_up)
    with blas_threads(chains.dim):
        real = _cost_of_the_run(chains, unconstrained(np.vstack(chains.each), None))
        dense = _simulated_costs(chains, np.eye(doubt.dim), np.ones(doubt.dim), warm_up)[1]
    gain = real.gradients_to_precision / dense.gradients_to_precision
    # Thinning that went unnoticed would flatter the cost, but not the length of a trajectory.
    lengthening = real.gradients_per_draw / dense.gradients_per_draw
    if max(gain, lengthening) < WORTHWHILE_GAIN:
        return MetricGain(gain)
    return MetricGain(None, str(doubt))


def _most_that_correlation_explains(correlation: Array) -> float:
    """Return a generous bound on the gain, which is 1 for independent variables.

    For those, the simulated costs still differ, by whether trajectories happen to end near half a
    turn. A change of metric cannot be relied on for that. Correlation shortens the step by
    (mean w⁻²)^¼ and lengthens the path by √(Σw² / Σw), over the eigenvalues w. The bound is the
    square of their product.
    """
    w = np.linalg.eigvalsh(correlation)
    return float(np.sqrt(np.mean(w**-2.0)) * np.sum(w**2) / np.sum(w))


def _cost_of_the_run(chains: Chains, rows: Array) -> Cost:
    assert chains.gradients is not None
    centred = rows - rows.mean(axis=0)
    sizes = [average(chains.split(x)).effective_size(len(rows)) for x in (centred, centred**2)]
    worst = max(float(np.mean(1 / size)) for size in sizes)
    return Cost(chains.gradients / len(rows), chains.gradients * worst / PRECISION_GOAL)


def _simulated_costs(
    chains: Chains, correlation: Array, scale: Array, warm_up: _WarmUp
) -> tuple[Cost, Cost]:
    """Return the costs with a diagonal and a dense metric, averaged over several warm-ups."""
    root = np.linalg.cholesky(correlation) * scale[:, None]
    recorded = chains.pooled("acceptance_rate")
    acceptance = _USUAL_ACCEPTANCE if recorded is None else float(recorded.mean())
    lowered = max(1 - _DENSE_REJECTION_RATIO * (1 - acceptance), _USUAL_ACCEPTANCE)
    dense_acceptance = min(acceptance, lowered)
    depth = transitions.max_tree_depth(chains) or transitions.deepest_tree(chains)
    generator = np.random.default_rng(0)  # so that one run always gets the same advice
    is_geometric = program_named(chains.origin.program).has_geometric_metric
    costs = []
    for _ in range(_SIMULATED_CHAINS):
        dense = warm_up.estimate(root, generator) / np.outer(scale, scale)
        diagonal = np.diag(dense)
        if is_geometric:
            diagonal = np.sqrt(diagonal / np.diag(np.linalg.inv(dense)))
        costs.append(
            [
                cost_of_nuts(correlation, np.diag(diagonal), acceptance, depth, generator),
                cost_of_nuts(correlation, dense, dense_acceptance, depth, generator),
            ]
        )
    with_diagonal, with_dense = np.mean(costs, axis=0).tolist()
    return Cost(*with_diagonal), Cost(*with_dense)


def _denoised_correlation(standard: Array) -> Array:
    """Take the principal axes from half of the draws, and their variances from the other half.

    The eigenvalues of a sample covariance spread out by chance, which would make independent
    variables look correlated. Cross-validation undoes that (Lam, Annals of Statistics, 2016).
    """
    halves = np.array_split(standard, 2)
    estimates = []
    for for_axes, for_variances in (halves, halves[::-1]):
        axes = np.linalg.eigh(for_axes.T @ for_axes)[1]
        variances = np.mean((for_variances @ axes) ** 2, axis=0)
        if variances.min() < 1e-12:
            raise OtherCoordinates(
                "some variables are functions of the others", int(np.sum(variances >= 1e-12))
            )
        estimates.append(axes * variances @ axes.T)
    return np.asarray(np.mean(estimates, axis=0))


def _last_window(iterations: int) -> int:
    """Return the length of the last window in which Stan estimates the metric.

    Between 75 opening and 50 closing iterations, windows double from 25, and the last is stretched
    to fill what is left. A warm-up too short for that gives one window three quarters of its time.
    """
    if iterations < 150:
        return round(0.75 * iterations)
    remaining, window = iterations - 75 - 50, 25
    while remaining >= 3 * window:  # room for this window, and for the next
        remaining -= window
        window *= 2
    return remaining
