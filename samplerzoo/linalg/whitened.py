"""Coordinates in which a covariance is I, so that stable dynamics only contract."""

import math

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.linalg.symmetric import unit_diagonal, whitening


class WhitenedAxes:
    """Axes along which a covariance is I, in units of √size. Principal axes are only rescaled."""

    def __init__(self, covariance: Array, size: float = 1.0) -> None:
        correlation, scale = unit_diagonal(covariance)
        self._turned = np.linalg.norm(correlation - np.eye(correlation.shape[-1])) > 1e-4
        into: Array
        back: Array
        if self._turned:
            axes = whitening(covariance)
            into, back = axes.mT, covariance @ axes
        else:
            into, back = 1 / scale[..., None], scale[..., None, :]
        self._into, self._back = into / math.sqrt(size), back / math.sqrt(size)

    def whiten(self, state: Array) -> Array:
        """Turn the columns of a state onto these axes."""
        return np.asarray(self._into @ state if self._turned else self._into * state)

    def from_whitened(self, rows: Array) -> Array:
        """Make some rows act on whitened states."""
        return np.asarray(rows @ self._back if self._turned else rows * self._back)
