"""The exact error of estimating the mean and covariance from a stretch of samples."""

import numpy as np
from numpy.typing import ArrayLike

from samplerzoo._typing import Array
from samplerzoo.errors import PluginError
from samplerzoo.measures import answers
from samplerzoo.measures.choice import evaluator_of
from samplerzoo.measures.error_curves import EstimationError, draw_counts
from samplerzoo.measures.gaussianity import warn_if_only_assumed
from samplerzoo.sampler import Sampler, require_sampler
from samplerzoo.trace import count_draws


def estimation_error(sampler: Sampler, durations: ArrayLike, dt: float = 0.1) -> EstimationError:
    """Return the exact errors of the time averages over n = round(T / dt) stationary draws.

    For each duration T, the mean squared errors per entry are::

        mean:        Σ_{|k|<n} (n − |k|) tr K(k dt) / (N n²)
        covariance:  Σ_{|k|<n} (n − |k|) g(k dt) / (N² n²),   g = (tr K)² + tr(KK)

    The covariance is taken about the true mean. A sampler whose stationary distribution is not
    the target has its bias added. The cost stops growing with T once K has decayed.
    For a plain `Sampler` that has to be guessed, and an echo after a long silence is missed.

    That formula for g holds for a jointly Gaussian process, and is assumed, with a warning, for a
    plain `Sampler` that does not say. One that sets ``jointly_gaussian = False`` gets a
    :class:`SimulatedError`, in which the error of the mean is still exact. A simulated sampler has
    no exact errors, and gets those of :func:`simulated_error`.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    durations : float or (L,) array_like
        The lengths of time over which the draws are averaged, in units of τ_m.
    dt : float
        The time between draws, in units of τ_m.

    Returns
    -------
    EstimationError
        The root-mean-square errors of the mean and of the covariance, for each duration.

    Raises
    ------
    InvalidArgumentError
        If a duration or `dt` is not positive.
    PrecisionError
        If the figure cannot be computed reliably in double precision.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Examples
    --------
    With a single draw, the error of the mean is the target's standard deviation.

    >>> import samplerzoo as sz
    >>> sampler = sz.build("langevin", sz.Gaussian([[4.0]]))
    >>> errors = sz.estimation_error(sampler, [0.1, 100.0], dt=0.1)
    >>> errors.mean_rmse.round(2).tolist()
    [2.0, 0.28]
    """
    require_sampler(sampler)
    draw_counts(durations, dt)  # refuses a slip before a black box is run
    errors = evaluator_of(sampler).estimation_error(durations, dt)
    warn_if_only_assumed(sampler, "covariance error")
    return errors


def effective_sample_size(sampler: Sampler, duration: float, dt: float = 0.1) -> Array:
    """Return, for each variable, Σ_ii over the exact variance of its time average.

    Nothing here assumes reversibility, so the result exceeds the number of draws when successive
    ones are anticorrelated. It measures variance alone, and does not see a sampler's bias.
    For a simulated sampler it is estimated from 200 runs or more, to a standard error of 10%.

    Parameters
    ----------
    sampler : Sampler
        A built sampler, such as one from :func:`~samplerzoo.build`.
    duration : float
        The length of the run, in units of τ_m.
    dt : float
        The time between draws, in units of τ_m.

    Returns
    -------
    (N,) ndarray
        The number of independent draws that would estimate each mean equally well.

    Raises
    ------
    InvalidArgumentError
        If `duration` or `dt` is not positive.
    PluginError
        If the average of some variable has no variance.
    RunTooShortError
        If a simulated sampler does not mix within its ``run_budget``.

    Examples
    --------
    Of 10,000 draws, the slow variable is worth far fewer than the fast one.

    >>> import samplerzoo as sz
    >>> sampler = sz.build("langevin", sz.Gaussian([[4.0, 0.0], [0.0, 1.0]]))
    >>> sz.effective_sample_size(sampler, 1000.0, dt=0.1).round(-1).tolist()
    [130.0, 500.0]
    """
    require_sampler(sampler)
    target = sampler.target
    answers.check_range(target)
    count_draws(duration, dt)
    variances = evaluator_of(sampler).variances_of_means(duration, dt)
    if not np.all(variances > 0):
        raise PluginError(
            f"The average of variable {int(variances.argmin())} does not vary, so its effective "
            "sample size is undefined. Check that noise reaches it."
        )
    return np.asarray(np.diag(target.covariance) / variances)
