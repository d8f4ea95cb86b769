"""The asymptotic variance of an observable, by which non-reversible samplers are compared."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, PrecisionError
from samplerzoo.linalg.symmetric import symmetrized
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures import answers
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.estimate import Estimate
from samplerzoo.measures.gaussianity import warn_if_only_assumed
from samplerzoo.measures.observable import Observables
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.targets.labels import by_label


def asymptotic_variance(
    sampler: Sampler, linear: ArrayLike | None = None, quadratic: ArrayLike | None = None
) -> Any:
    """Return the limit of T · Var[the average of f over a time T]. Lower is better.

    The observable is f(x) = linear · x + xᵀ quadratic x. The figure measures variance alone, and
    does not see a sampler's bias.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    linear : (N,) array_like, optional
    quadratic : (N, N) array_like, optional
        Only its symmetric part matters.

    Returns
    -------
    float or (N,) ndarray
        With neither `linear` nor `quadratic`, there is a value for each variable. Each value is an
        :class:`~samplerzoo.Estimate` for a simulated sampler, and for a quadratic observable of a
        sampler that is not jointly Gaussian. A plain `Sampler` that does not say is taken to be so,
        with a warning.

    Raises
    ------
    InvalidArgumentError
        If `linear` or `quadratic` has another shape, or is not finite.
    PrecisionError
        If the integral diverges, or cannot be computed reliably in double precision.
    RunTooShortError
        If it has to be simulated, and no run of a practical length shows it.

    See Also
    --------
    estimation_error : The errors after a finite time, with any bias.

    Notes
    -----
    With M the symmetric part of `quadratic`, and c = linear + 2Mm for the stationary mean m, it is
    the integral over all lags of cᵀKc + 2 tr(MKMKᵀ). For a chain it is the sum of that over whole
    steps, times the duration of a step. Networks and chains give it in closed form, by one linear
    solve and one Lyapunov equation. For any other `Sampler` it is integrated, to about 1e-7 of the
    area under the integrand's absolute value.

    References
    ----------
    Duncan, Lelièvre and Pavliotis (2016), "Variance reduction using nonreversible Langevin
    samplers".

    Examples
    --------
    A rotation helps to average a coordinate, but not the radius, which it leaves unchanged.

    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> plane = sz.Gaussian(np.eye(2))
    >>> network = sz.LinearNetwork.from_skew(plane, [[0, 3], [-3, 0]])
    >>> sz.asymptotic_variance(network).round(3).tolist()
    [0.2, 0.2]
    >>> round(sz.asymptotic_variance(network, quadratic=np.eye(2)), 3)
    4.0
    """
    target = require_sampler(sampler).target
    answers.check_range(target)
    slope = _coefficients("linear", linear, target, (target.dim,))
    curvature = symmetrized(_coefficients("quadratic", quadratic, target, (target.dim, target.dim)))
    evaluator = evaluator_of(sampler)
    with blas_threads(target.dim):
        if linear is None and quadratic is None:
            each = evaluator.asymptotic_variances(Observables(np.eye(target.dim), None))
            return np.array(each, dtype=object if evaluator.is_estimated else np.float64)
        slope = slope + 2 * curvature @ answers.mean(sampler)
        # The figure is found for coefficients of order 1, whose powers cannot overflow.
        standardized = curvature * np.outer(target.std, target.std)
        size = float(max(np.abs(slope * target.std).max(), np.abs(standardized).max())) or 1.0
        observable = Observables(slope[None] / size, curvature / size if curvature.any() else None)
        (value,) = evaluator.asymptotic_variances(observable)
    if not math.isfinite(value * size * size):
        raise PrecisionError("The asymptotic variance overflows. Use smaller coefficients.")
    if curvature.any():
        warn_if_only_assumed(sampler, "asymptotic variance of a quadratic observable")
    return value.scaled(size * size) if isinstance(value, Estimate) else value * size * size


def _coefficients(
    name: str, value: ArrayLike | None, target: Gaussian, shape: tuple[int, ...]
) -> Array:
    if value is None:
        return np.zeros(shape)
    array = validation.real_array(name, by_label(name, value, target.names))
    if array.shape != shape:
        raise InvalidArgumentError(f"{name} must have the shape {shape}, not {array.shape}.")
    return array
