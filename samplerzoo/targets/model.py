"""The paper's generative model."""

from collections.abc import Iterable
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._immutable import KeepsArraysLocked, fills_in_new_fields
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, InvalidTargetError
from samplerzoo.linalg.symmetric import definite_inverse
from samplerzoo.targets.diagnosis import Names, column_names, positive_definite
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import (
    axis_labels,
    beside,
    by_label,
    column_labels,
    rows_like_columns,
)


@fills_in_new_fields
@attrs.frozen(eq=False, init=False, repr=False)
class LinearGaussianModel(KeepsArraysLocked):
    """Latent variables r ~ N(0, C), seen through observations h ~ N(Ar, σ_h² I).

    The posterior has covariance Σ = (C⁻¹ + AᵀA / σ_h²)⁻¹ and mean ΣAᵀh / σ_h².

    Parameters
    ----------
    features : (observations, N) array_like
        A, with one feature in each column.
    prior_covariance : (N, N) array_like
        C, the covariance of the latent variables before anything is observed.
    observation_std : float
        σ_h, the standard deviation of the noise in each observation.
    names : sequence of str, optional
        A label for each latent variable. These rename A's columns, which are the default.

    Attributes
    ----------
    gain : (N, observations) ndarray
        ΣAᵀ / σ_h², which maps an observation to the posterior mean.

    Raises
    ------
    InvalidTargetError
        Unless C is a valid covariance, A is finite with a column for each latent variable, and
        σ_h is positive.
    LimitError
        If N is over the limit on dimensions, which :func:`~samplerzoo.limits` can raise.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014), "Fast sampling for Bayesian inference in neural
    circuits", arXiv:1404.3521.

    Examples
    --------
    Observe the sum of two independent variables. The posterior makes them anticorrelated.

    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> model = sz.LinearGaussianModel([[1.0, 1.0]], np.eye(2), observation_std=1.0)
    >>> posterior = model.posterior([3.0])
    >>> posterior.mean
    array([1., 1.])
    >>> posterior.covariance.round(2)
    array([[ 0.67, -0.33],
           [-0.33,  0.67]])
    """

    features: Array
    prior_covariance: Array
    observation_std: float
    names: Names
    # The labels of the rows of A. The constructor takes them so that `attrs.evolve` keeps them.
    _observed: Names = attrs.field(default=None, alias="_observed")

    def __init__(
        self,
        features: ArrayLike,
        prior_covariance: ArrayLike,
        observation_std: float,
        *,
        names: Iterable[object] | None = None,
        _observed: Names = None,
    ) -> None:
        labels = column_names(features, names)
        own = column_labels(features)
        ordered = rows_like_columns(beside("the prior", prior_covariance, own, labels))
        prior = positive_definite("prior covariance", ordered, labels)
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
        rows = tuple(next(iter(axis_labels(features)), _observed or ()))
        self.__attrs_init__(matrix, prior, std, labels, rows if len(rows) == len(matrix) else None)

    @cached_property
    def gain(self) -> Array:
        """ΣAᵀ / σ_h², the (N, observations) matrix that maps h to the posterior mean."""
        weighted = self.features.T / self.observation_std**2
        return validation.read_only(self._centred.covariance @ weighted)

    def posterior(self, observation: ArrayLike | None = None) -> Gaussian:
        """Return the posterior distribution of the latent variables r, given an observation h.

        Parameters
        ----------
        observation : (observations,) array_like, optional
            h, zero by default. It moves the posterior mean, and does not change the covariance.

        Returns
        -------
        Gaussian
            The posterior, which any sampler can take as its target.

        Raises
        ------
        InvalidTargetError
            Unless `observation` has one finite entry for each row of the feature matrix.
        """
        if observation is None:
            return self._centred
        ordered = by_label("the observation", observation, self._observed, error=InvalidTargetError)
        h = validation.real_array("The observation", ordered, InvalidTargetError)
        if h.size != len(self.features) or max(h.shape, default=1) != h.size:
            raise InvalidTargetError(
                f"The observation must have {len(self.features)} entries, one per row of the "
                f"feature matrix, but its shape is {h.shape}."
            )
        return self._centred.with_mean(self.gain @ h.ravel())

    def in_order(self, observations: ArrayLike) -> ArrayLike:
        """Match the columns of a table of observations to the rows of A, if both have labels.

        :meta private:
        """
        ordered: ArrayLike = by_label("observations", observations, self._observed, [-1])
        return ordered

    @cached_property
    def _centred(self) -> Gaussian:
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = self.features / self.observation_std
            precision = definite_inverse(self.prior_covariance) + scaled.T @ scaled
        return Gaussian.from_precision(precision, names=self.names)

    def __repr__(self) -> str:
        observations, dim = self.features.shape
        return f"LinearGaussianModel({observations=}, {dim=})"
