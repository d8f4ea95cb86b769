"""The likely cause of a failed check: the ordinary slips, each recognised by what it leaves.

Each function returns a sentence or two of advice, which is empty if no slip fits.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.linalg

from samplerzoo._typing import Array
from samplerzoo.black_box.sampler import SimulatedSampler
from samplerzoo.dynamics.chain import LinearChain
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian

# Variances this close count as equal. It allows for the noise of a run, and for the small bias that
# an Euler step adds to a larger slip.
_ROUGHLY = 0.15
_EXACTLY = 1e-6  # of the terms in a Lyapunov equation, far above their rounding
ACCEPTANCE = (
    "Look first at the acceptance rule. A move from x to y is accepted with the probability "
    "min(1, p(y) q(x | y) / (p(x) q(y | x))), where the proposal's density q (the Hastings term) "
    "cancels only if it is symmetric. Check each sign and each factor of 2 in that ratio."
)
_TWO = (
    "Look for a factor of 2: the log density is -x'Qx / 2, with the 1/2, and the noise of a "
    "Langevin step h has the variance 2h."
)


def of_a_wrong_mean(mean: Array, target: Gaussian) -> str:
    """Explain a mean that is not the target's."""
    error = np.linalg.norm((mean - target.mean) @ target.whitening)
    if np.linalg.norm(mean @ target.whitening) < _ROUGHLY * error:
        return "The draws are centred on zero, so target.mean has been forgotten."
    return (
        "Check each use of target.mean: subtract it before a matrix is applied, and add it back "
        "afterwards."
    )


def of_wrong_matrices(sampler: Sampler, target: Gaussian) -> str:
    """Explain the bias of a network or a chain, by a repair after which it would be exact."""
    for terms, advice in _repairs(sampler, target.covariance):
        sizes = [np.linalg.norm(term) for term in terms]
        if np.linalg.norm(sum(terms)) < _EXACTLY * max(sizes):
            return advice
    return ""


def of_a_wrong_covariance(covariance: Array, target: Gaussian) -> str:
    """Explain a covariance that is not the target's, by what it resembles."""
    ratios = scipy.linalg.eigvalsh(covariance, target.covariance)
    if any(np.allclose(ratios, factor, rtol=_ROUGHLY) for factor in (0.5, 2)):
        return _TWO
    if _is_a_multiple(covariance, target.covariance):
        return (
            "The shape is right and the size is not, so look at the size of the noise. A standard "
            "deviation may stand for a variance, or a variance for a standard deviation."
        )
    for lookalike, advice in _lookalikes(target):
        if _is_a_multiple(covariance, lookalike):
            return advice
    return ""


def what_must_hold(sampler: Sampler) -> str:
    """State the condition under which a sampler of this kind is exact."""
    if isinstance(sampler, LinearNetwork):
        return (
            "A network samples the covariance C if its drift A = W - I and its diffusion D satisfy "
            "AC + CA' = -2D. One way is A = (S - D) Q, with a skew-symmetric S and the precision Q."
        )
    if isinstance(sampler, LinearChain):
        return "A chain samples the covariance C if its noise_covariance is C - GCG'."
    return "Check that each move leaves the target unchanged, with any Metropolis ratio it needs."


def rejects_moves(sampler: Sampler) -> bool:
    """Tell whether a black box sometimes stays where it is, as under an acceptance rule."""
    if not isinstance(sampler, SimulatedSampler):
        return False
    step = sampler.step_duration
    draws = sampler.simulate(64 * step, dt=step, n_chains=8, rng=0).draws
    return bool(np.all(draws[:, 1:] == draws[:, :-1], axis=2).any())


def of_wrong_products(
    first: Array, last: Array, measured: dict[float, Array], declared: Callable[[float], Array]
) -> str:
    """Explain draws that disagree with K.

    `first` and `last` are the covariances of a run's first and last draws. `measured` has its
    lagged covariances by lag, and `declared` gives K at any lag. All are whitened.
    """
    at_zero = declared(0.0)
    if not _are_close(first, at_zero):
        if np.trace(first) < _ROUGHLY * np.trace(at_zero):
            return "The chains all begin at one point. With no `start`, draw the first from K(0)."
        return (
            f"Already the first draw has {_variances(first, at_zero)}. If noise is in rows, it "
            "must be multiplied by the transpose of a Cholesky factor of the covariance."
        )
    if not _are_close(last, at_zero):
        return (
            f"The first draw is right, but the last has {_variances(last, at_zero)}. So the "
            "noise of a step is wrong, perhaps by a factor of 2 or a square root, or the step is "
            "an Euler step where it must be exact."
        )

    def errors_at(speed: float) -> Array:
        return np.array([np.linalg.norm(K - declared(speed * lag)) for lag, K in measured.items()])

    errors = errors_at(1)
    if np.linalg.norm(errors_at(-1)) < np.linalg.norm(errors) / 2:
        return "The draws follow the transpose of K. In K(lag), the rows belong to the later draw."
    speed = min(2.0 ** np.linspace(-4, 4, 97), key=lambda speed: np.sum(errors_at(speed) ** 2))
    if np.linalg.norm(errors_at(speed)) < np.linalg.norm(errors) / 2:
        return (
            f"The draws forget about {speed:.2g} times as fast as K says. Check that simulate() "
            "and lagged_covariance() use the same rate, and that simulate() uses dt."
        )
    if errors[0] < errors.max() / 2:
        return "They agree better at short lags, so look at the tail of K."
    return ""


def _repairs(sampler: Sampler, C: Array) -> Iterator[tuple[list[Array], str]]:
    """Yield the terms of the Lyapunov equation after each repair. They cancel if it works."""
    if isinstance(sampler, LinearNetwork) and sampler.drift.shape == C.shape:
        A, D, identity = sampler.drift, sampler.diffusion, np.eye(len(C))
        transposed = (
            "The transpose of its drift would be exact. So a matrix stands on the wrong side of "
            "the precision Q: the drift is (S - D) Q, and not Q (S - D)."
        )
        halved = "Look for a factor of 2: the noise is sqrt(2 D) dW, so D is half of its variance."
        squared = "The diffusion is a variance, and it has been given a standard deviation."
        for drift, noise, advice in [
            (A, D / 2, halved),
            (A, 2 * D, "Look for a factor of 2: the drift -DQ goes with the diffusion D."),
            (A.T, D, transposed),
            (A + identity, D, "It has been given the drift W - I as weights. Use from_drift."),
            (A - identity, D, "It has been given the weights W as the drift, which is W - I."),
            (A, D @ D, squared),
        ]:
            yield [drift @ C, C @ drift.T, 2 * noise], advice
    if isinstance(sampler, LinearChain) and sampler.transition.shape == C.shape:
        G, noise = sampler.transition, sampler.noise_covariance
        yield (
            [G.T @ C @ G, noise, -C],
            "The transpose of its transition G would be exact. A step is Gx, for a column x.",
        )
        yield (
            [G @ C @ G.T, noise @ noise, -C],
            "noise_covariance has been given the square root of the noise's covariance.",
        )


def _lookalikes(target: Gaussian) -> Iterator[tuple[Array, str]]:
    covariance, factor = target.covariance, np.linalg.cholesky(target.covariance)
    axes = target.eigenvectors
    yield target.precision, "It samples the precision, which has been swapped with the covariance."
    yield (
        covariance @ covariance,
        "It samples the square of the covariance. Multiply the noise by a Cholesky factor, and "
        "not by the covariance itself.",
    )
    yield (
        factor.T @ factor,
        "A Cholesky factor L is transposed. For noise z in rows, the draws are z @ L.T.",
    )
    yield np.eye(target.dim), "The draws are spherical, so the covariance has been left out."
    for variances in (np.diag(covariance), 1 / np.diag(target.precision)):
        yield np.diag(variances), "The variables are independent, so the correlations are lost."
    yield (
        axes * np.sqrt(target.eigenvalues) @ axes.T,
        "It samples the square root of the covariance, so a Cholesky factor or a standard "
        "deviation stands for a variance.",
    )


def _is_a_multiple(covariance: Array, other: Array) -> bool:
    ratios = np.linalg.eigvals(np.linalg.solve(other, covariance)).real
    return bool(np.allclose(ratios, ratios.mean(), rtol=_ROUGHLY, atol=0))


def _are_close(covariance: Array, other: Array) -> bool:
    # The variances of 4,000 draws have a standard error of 2%, so this is 5 of those.
    ratios = np.linalg.eigvals(np.linalg.pinv(other) @ covariance).real
    return bool(np.allclose(ratios, 1, atol=0.11))


def _variances(covariance: Array, declared: Array) -> str:
    ratios = np.linalg.eigvals(np.linalg.pinv(declared) @ covariance).real
    return f"{ratios.min():.2f} to {ratios.max():.2f} times the variances of K(0)"
