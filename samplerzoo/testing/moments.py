"""Compare the moments of a sampler's runs with those that it declares.

Every statistic is an average over independent chains, whose scatter gives its standard error. Each
function describes the first one that is further off than chance allows, or returns "" if none is.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from samplerzoo._typing import Array
from samplerzoo.capabilities import HasLagStatistics
from samplerzoo.measures import answers
from samplerzoo.measures.gaussianity import isserlis
from samplerzoo.sampler import Sampler
from samplerzoo.testing import causes, decay

# The chance that one comparison blames a right sampler, however many averages it holds. The checks
# make about a hundred, and the skew of products makes each a few times as likely as this.
_FALSE_ALARM_RATE = 3e-7
STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # the lags at which a run is compared, in draws
_GROUPS = 500  # of chains, whose products are summed so that N² of them fit in memory
# A smaller error in g, relative to g(0), hardly moves a covariance error. It can come from jumps
# that are too rare to show in a run, and then its standard error is too small.
_LEAST_ERROR_IN_G = 0.01


class Run(NamedTuple):
    """Stationary chains of shape (chain, draw, N), less the mean that the sampler declares."""

    dt: float
    deviations: Array


def standard_errors_off(
    samples: Array, expected: Array | float, ignored: Array | float = 1e-9
) -> float:
    """Return how far the worst average over axis 0 is from what is expected, or 0 if by chance.

    The samples are of order 1, and a gap up to `ignored` is none. By default that is rounding.
    """
    gaps = np.abs(samples.mean(axis=0) - expected)
    standard_errors = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    worst = np.max(np.where(gaps > ignored, gaps, 0) / np.maximum(standard_errors, 1e-150))
    by_chance = -scipy.special.stdtrit(len(samples) - 1, _FALSE_ALARM_RATE / 2 / gaps.size)
    return float(worst) if worst > by_chance else 0.0


def wrong_mean(sampler: Sampler, run: Run) -> str:
    """Compare the first draw, the last, and the average of all with ``stationary_mean()``."""
    draws = run.deviations @ sampler.target.whitening
    if off := standard_errors_off(np.hstack([draws[:, 0], draws[:, -1], draws.mean(axis=1)]), 0):
        mean = answers.mean(sampler) + run.deviations[:, -1].mean(axis=0)
        return (
            f"The mean of the draws and stationary_mean() differ by {off:.3g} standard errors. "
            + causes.of_a_wrong_mean(mean, sampler.target)
        )
    return ""


def wrong_products(sampler: Sampler, run: Run) -> str:
    """Compare products of draws with K: at the run's two ends, and then pooled over its length."""
    draws, K = run.deviations @ sampler.target.whitening, decay.whitened(sampler)
    ends = [(0, draws[:, :1]), (0, draws[:, -1:]), (1, draws[:, :2]), (1, draws[:, -2:])]
    for steps, stretch in [*ends, *((steps, draws) for steps in (0, *STEPS))]:
        lag = steps * run.dt
        declared = K(lag)
        # Along these axes an error in one mode falls on one entry. One in all adds up in the trace.
        axes = np.linalg.eigh(declared + declared.T)[1]
        products = _with_the_trace(_products(stretch @ axes, steps))
        if off := standard_errors_off(products, _with_the_trace(axes.T @ declared @ axes)):
            centred = draws - draws.mean(axis=0)  # a wrong mean has a check of its own
            first, last = (_products(centred[:, [at]], 0).mean(axis=0) for at in (0, -1))
            measured = {n * run.dt: _products(centred, n).mean(axis=0) for n in STEPS}
            return (
                f"With dt = {run.dt:g}, E[r(t + {lag:g}) r(t)^T] and K({lag:g}) differ by "
                f"{off:.3g} standard errors. {causes.of_wrong_products(first, last, measured, K)}"
            ).strip()
    return ""


def wrong_fourth_moments(sampler: Sampler, run: Run) -> str:
    """Compare g(τ) = E[(δr(t + τ) · δr(t))²] − ‖K(0)‖² with the g that the evaluator would use."""
    lags = run.dt * np.array([0, *STEPS])
    identity: Array = np.eye(sampler.target.dim)
    if isinstance(sampler, HasLagStatistics):
        views = [(identity, [sampler.lag_statistics(lag, run.dt, 1)[1][0] for lag in lags])]
    else:  # Isserlis' theorem holds along any axes, and whitened ones bring out narrow directions
        views = [
            (axes, [isserlis(axes.T @ answers.lagged(sampler, lag) @ axes) for lag in lags])
            for axes in (identity, sampler.target.whitening)
        ]
    for axes, g in views:
        draws = run.deviations @ axes / g[0] ** 0.25  # so that g(0) = 1
        squared_norm = np.sum((axes.T @ answers.covariance(sampler) @ axes) ** 2) / g[0]
        fourth_powers = np.einsum("cti,cti->ct", draws, draws) ** 2
        for steps, lag, expected in zip((0, *STEPS), lags, np.divide(g, g[0]), strict=True):
            later, earlier = slice(steps, None), slice(0, draws.shape[1] - steps)
            squares = np.einsum("cti,cti->ct", draws[:, later], draws[:, earlier]) ** 2
            # At short lags, the fall from g(0) is far less noisy than g itself.
            falls = (fourth_powers[:, later] + fourth_powers[:, earlier]) / 2 - squares
            samples = np.column_stack([squares.mean(axis=1) - squared_norm, falls.mean(axis=1)])
            wanted = np.array([expected, 1 - expected])
            if off := standard_errors_off(samples, wanted, ignored=_LEAST_ERROR_IN_G):
                return (
                    f"At a lag of {lag:g}, products of its variables have an autocorrelation of "
                    f"{samples[:, 0].mean():.2f}, where the evaluator would use {expected:.2f}. "
                    f"That is {off:.3g} standard errors apart."
                )
    return ""


def wrong_shape(draws: Array) -> str:
    """Test (chain, draw, N) draws for a Gaussian shape, whatever their mean and covariance.

    This is Neyman's smooth test. A Gaussian's distribution function makes each quantity uniform, so
    that its Legendre polynomials average to zero. They are bounded, which keeps the test steady.
    """
    n_chains, n_draws, dim = draws.shape
    count, centred = n_chains * n_draws, draws - draws.mean(axis=(0, 1))
    variables = centred / centred.std(axis=(0, 1))
    white = np.linalg.qr(variables.reshape(count, dim))[0].reshape(draws.shape) * np.sqrt(count)
    # About the draws' own moments, a squared radius has a beta distribution (Wilks, 1962).
    share = np.minimum(np.sum(white**2, axis=2, keepdims=True) / (count - 1), 1)
    radii = scipy.special.betainc(dim / 2, (count - dim - 1) / 2, share)
    ranks = np.dstack([scipy.special.ndtr(variables), scipy.special.ndtr(white), radii])
    polynomials = [scipy.special.eval_legendre(degree, 2 * ranks - 1) for degree in (1, 2, 3, 4)]
    if off := standard_errors_off(np.dstack(polynomials).mean(axis=1), 0):
        kurtosis = np.mean(np.sum(white**2, axis=2) ** 2) * 3 / (dim * (dim + 2))
        return (
            f"its draws are not Gaussian, by {off:.3g} standard errors, though their mean and "
            f"covariance are right. Their kurtosis is {kurtosis:.2f}, where a Gaussian's is 3. "
            "Check that the noise is Gaussian, in the first draw too."
        )
    return ""


def _products(draws: Array, steps: int) -> Array:
    """Return each group's average of r(t + steps) r(t)ᵀ, over its chains and all t."""
    shape = (_GROUPS, -1, draws.shape[2])
    later, earlier = draws[:, steps:], draws[:, : draws.shape[1] - steps]
    later, earlier = later.reshape(shape), earlier.reshape(shape)
    return np.asarray(later.mT @ earlier / later.shape[1])


def _with_the_trace(matrices: Array) -> Array:
    entries = matrices.reshape(*matrices.shape[:-2], -1)
    return np.concatenate([entries, np.linalg.trace(matrices)[..., None]], axis=-1)
