"""Gaussian targets: from a matrix, from a latent-variable model, or from a random ensemble."""

from samplerzoo.targets.ensembles import (
    conditioned,
    equicorrelated,
    inverse_wishart,
    spiked,
    wishart,
)
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.model import LinearGaussianModel

__all__ = [
    "Gaussian",
    "LinearGaussianModel",
    "conditioned",
    "equicorrelated",
    "inverse_wishart",
    "spiked",
    "wishart",
]
