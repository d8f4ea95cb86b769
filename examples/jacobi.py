"""A whole plugin. Try it with `samplerzoo check examples/jacobi.py:Jacobi`."""

import numpy as np

import samplerzoo as sz


class Jacobi(sz.LinearNetwork):
    """Langevin, with each cell's noise scaled to its conditional variance."""

    name = "jacobi"
    exact = True  # "I sample the target", which the checks hold it to

    def __init__(self, target: sz.Gaussian, gain: float = 1.0) -> None:
        noise = np.diag(gain / np.diag(target.precision))
        super().__init__(target, np.eye(target.dim) - noise @ target.precision, noise)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [Jacobi]
