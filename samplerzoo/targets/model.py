"""The paper's generative model."""

from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError
from samplerzoo.linalg.symmetric import definite_inverse
from samplerzoo.targets.diagnosis import Names, column_names, positive_definite
from samplerzoo.targets.gaussian import Gaussian


@attrs.frozen(eq=False, init=False, repr=False)
class LinearGaussianModel(KeepsArraysLocked):
    """Latent variables r ~ N(0, C), seen through observations h ~ N(Ar, σ_h² I).

    The posterior has covariance Σ = (C⁻¹ + AᵀA / σ_h²)⁻¹ and mean ΣAᵀh / σ_h².

    Parameters
    ----------
    features : (observations, N) array_like
        A, with one feature in each column.
    prior_covariance : (N, N) array_like
        The covariance C.
    observation_std : float
        σ_h.
    names : sequence of str, optional
        A label for each latent variable. A data frame's columns are the default.

    Attributes
    ----------
    gain : (N, observations) ndarray
        ΣAᵀ / σ_h², which maps an observation to the posterior mean.
    """

    features: Array
    prior_covariance: Array
    observation_std: float
    names: Names

    def __init__(
        self,
        features: ArrayLike,
        prior_covariance: ArrayLike,
        observation_std: float,
        *,
        names: Iterable[object] | None = None,
    ) -> None:
        labels = column_names(features, names)
        prior = positive_definite("prior covariance", prior_covariance, labels)
        matrix = validation.real_array("The feature matrix", features, InvalidTargetError)
        if matrix.ndim != 2 or matrix.shape[1] != len(prior):
            raise InvalidTargetError(
                f"The feature matrix must have shape (observations, {len(prior)}), one column per "
                f"latent variable, but its shape is {matrix.shape}."
            )
        try:
            std = validation.positive("observation_std", observation_std)
        except InvalidArgumentError as error:
            raise InvalidTargetError(str(error)) from None
        self.__attrs_init__(matrix, prior, std, labels)

    @cached_property
    def gain(self) -> Array:
        """ΣAᵀ / σ_h², the (N, observations) matrix that maps h to the posterior mean."""
        weighted = self.features.T / self.observation_std**2
        return validation.read_only(self._centred.covariance @ weighted)

    def posterior(self, observation: ArrayLike | None = None) -> Gaussian:
        """Return p(r | h) for the observation h, which is zero by default."""
        if observation is None:
            return self._centred
        h = validation.real_array("The observation", observation, InvalidTargetError)
        if h.size != len(self.features) or max(h.shape, default=1) != h.size:
            raise InvalidTargetError(
                f"The observation must have {len(self.features)} entries, one per row of the "
                f"feature matrix, but its shape is {h.shape}."
            )
        return self._centred.with_mean(self.gain @ h.ravel())

    @cached_property
    def _centred(self) -> Gaussian:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = self.features / self.observation_std
            precision = definite_inverse(self.prior_covariance) + scaled.T @ scaled
        return Gaussian.from_precision(precision, names=self.names)

    def __repr__(self) -> str:
        observations, dim = self.features.shape
        return f"LinearGaussianModel({observations=}, {dim=})"
