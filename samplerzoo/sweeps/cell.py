"""One point of a sweep."""

import warnings
from collections.abc import Mapping
from typing import Any

import attrs

from samplerzoo._limits import limits
from samplerzoo.comparison.compare import evaluate
from samplerzoo.comparison.result import Result
from samplerzoo.errors import SamplerZooWarning
from samplerzoo.linalg.threads import single_threaded
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian


@attrs.frozen(eq=False)
class Cell:
    """All that a worker needs to compute one row."""

    label: str
    sampler: type[Sampler]
    target: Gaussian
    options: dict[str, Any]
    seed: int
    duration: float
    dt: float

    def run(self, size_limits: Mapping[str, int]) -> Result:
        """Compute the row with one BLAS thread, so that it is the same on any worker."""
        quiet = warnings.catch_warnings(action="ignore", category=SamplerZooWarning)
        with single_threaded(), limits(**size_limits), quiet:  # caveats are in the row's message
            arguments = (self.target, self.options, self.seed, self.duration, self.dt)
            return evaluate(self.label, self.sampler, *arguments)[0]
