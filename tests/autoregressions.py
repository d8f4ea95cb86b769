"""Draws of an autoregression, and what is known exactly about them."""

import numpy as np
import scipy.signal


def autoregression(keep, shape, seed=0):
    """Return stationary chains of unit variance, which rotate if `keep` is complex."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(shape)
    if np.iscomplex(keep):
        noise = noise + 1j * rng.standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - abs(keep) ** 2)
    return scipy.signal.lfilter([1], [1, -keep], noise, axis=1).real


def exact_steps(keep, variance=1.0, offset=0.0):
    """Sum an autoregression's autocovariances, and find where both errors first reach 0.01."""
    counts = np.arange(1, 50_000)
    lagged = variance * keep ** (counts - 1.0)

    def variance_of_average(terms):
        return (2 * np.cumsum(np.cumsum(terms)) / counts - terms[0]) / counts

    of_mean = variance_of_average(lagged) + offset**2
    of_squares = variance_of_average(2 * lagged**2 + 4 * offset**2 * lagged)
    of_variance = (of_squares + (variance + offset**2 - 1) ** 2) / 2
    return counts[np.argmax(np.maximum(of_mean, of_variance) <= 0.01)]
