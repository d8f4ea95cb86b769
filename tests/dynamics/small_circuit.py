"""A circuit of three units, each with its own time constant, of which one is hidden."""

import numpy as np

import samplerzoo as sz

WEIGHTS, TIMES = np.array([[0.5, 0.2, -2], [0.1, 0, -1], [1.5, 1, 0]]), np.array([1, 2, 0.5])
TARGET = sz.Gaussian([[2, 0.5], [0.5, 1]], [1, -2])


def circuit(noise=1.0):
    return sz.LinearNetwork(TARGET, WEIGHTS, noise * np.eye(3), time_constants=TIMES)
