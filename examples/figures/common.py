"""The target and the samplers that the paper's figures share."""

import functools

import samplerzoo as sz

TAU_MS = 20
TARGET = sz.targets.spiked(100, rng=0)


@functools.cache
def sampler(name: str) -> sz.Sampler:
    """Build a sampler for the paper's target, once."""
    # The clusters in the optimal spectrum close up only in the last digits of the loss.
    options = {"tolerance": 1e-10} if name == "optimal-skew" else {}
    return sz.build(name, TARGET, rng=0, **options)
