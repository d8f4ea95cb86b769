"""What ula, leapfrog and baoab share, as the samplers here that need only gradients."""

import abc
from typing import Any, ClassVar

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.mass import Modes, mass_matrix


@attrs.frozen(eq=False, repr=False)
class Integrator(sz.LinearChain):
    """A discretised diffusion or flow, with no Metropolis correction."""

    # A real posterior curves more sharply in places than the Gaussian that fits it, so a step near
    # the limit of stability blows up there. This one is at most half of that limit.
    cautious_step: ClassVar[float]

    @classmethod
    def cautious_options(cls) -> dict[str, dict[str, Any]]:
        """Return the options of each row that it gets on a Gaussian fitted to a run."""
        return {
            "": {"mass": "diagonal", "step_size": cls.cautious_step},
            "dense": {"mass": "dense", "step_size": cls.cautious_step},
        }

    def beyond_gaussian(self) -> str:
        """Return "unadjusted", unless the step leaves no room for a real posterior."""
        is_cautious = self.options.get("step_size", np.inf) <= self.cautious_step
        return "unadjusted" if is_cautious else "unusable"

    def in_target_units(self) -> dict[str, Any]:
        """Return the ``step_size``, the ``mass`` matrix and any other setting of its equations.

        These are the numbers to give to an integrator of your own. Those in `options` are relative
        to the narrowest direction.
        """
        mass = mass_matrix(self.target, self.options["mass"])
        narrowest = 1.0
        if not (isinstance(self.options["mass"], str) and self.options["mass"] == "dense"):
            narrowest = float(np.min(Modes.of(self.target, self.options["mass"]).scales))
        return self._settings(narrowest) | {"mass": mass}

    @abc.abstractmethod
    def _settings(self, narrowest: float) -> dict[str, Any]:
        """Convert the options, given the smallest standard deviation that the mass leaves."""
