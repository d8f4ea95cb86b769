"""One point of a sweep."""

from collections.abc import Mapping

import attrs

from samplerzoo._limits import limits
from samplerzoo._quiet import ignoring
from samplerzoo.comparison.compare import build_and_measure
from samplerzoo.comparison.result import Result, Yardstick
from samplerzoo.errors import SamplerZooWarning
from samplerzoo.linalg.threads import single_threaded
from samplerzoo.sweeps.recipe import Recipe
from samplerzoo.targets.gaussian import Gaussian


@attrs.frozen(eq=False)
class Cell:
    """All that a worker needs to compute one row."""

    label: str
    recipe: Recipe
    target: Gaussian
    seed: int
    yardstick: Yardstick

    def run(self, size_limits: Mapping[str, int]) -> Result:
        """Compute the row with one BLAS thread, so that it is the same on any worker."""
        quiet = ignoring(SamplerZooWarning)
        with single_threaded(), limits(**size_limits), quiet:  # caveats are in the row's message
            arguments = (self.target, self.recipe.options, self.seed, self.yardstick)
            return build_and_measure(self.label, self.recipe.sampler, *arguments)[0]
