"""Whether a sampler has the right stationary distribution."""

import numpy as np

from samplerzoo.evaluation import contract
from samplerzoo.sampler import Sampler


def covariance_mismatch(sampler: Sampler) -> float:
    """Return ‖Λ − Σ‖_F / ‖Σ‖_F, where Λ is the sampler's stationary covariance."""
    wanted = sampler.target.covariance
    return float(np.linalg.norm(contract.covariance(sampler) - wanted) / np.linalg.norm(wanted))
