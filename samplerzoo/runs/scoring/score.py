"""What a run is worth, from its draws alone."""

import json
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array
from samplerzoo.errors import InvalidArgumentError, SamplerZooWarning, warn
from samplerzoo.estimators.r_hat import r_hat
from samplerzoo.estimators.ranks import normal_scores
from samplerzoo.estimators.spectrum import average
from samplerzoo.runs import transitions
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.forecast.dense_metric import predict_gain
from samplerzoo.runs.scoring import summary, verdict
from samplerzoo.runs.scoring.bias import FALSE_ALARM_RATE, aligned, check_bias
from samplerzoo.runs.scoring.figures import QUANTILES, Excerpt, Figures, worst_first, worst_values
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import GRADIENTS

_VARIABLES_PICTURED = 3


class UnmixedWarning(SamplerZooWarning):
    """The chains have not mixed."""


@attrs.frozen(eq=False, repr=False, kw_only=True)
class Score(Figures):
    """The figures of a run, over all its chains. Print it for a verdict and tables.

    :func:`score` returns one of these.

    Attributes
    ----------
    names : tuple of str
        The labels of the N variables, or their numbers from 0 if they have none.
    n_chains, n_draws : int
        The number of chains, and the number of draws in all of them together.
    mean, mean_standard_error, std : (N,) ndarray
        Each variable's mean, the Monte Carlo standard error of that, and its standard deviation.
    quantiles : (3, N) ndarray
        The 5%, 50% and 95% points.
    effective_sample_size, variance_effective_sample_size : (N,) ndarray
        How many independent draws would estimate each mean, or each variance, as well. Unless the
        chains have `mixed`, the truth can be far lower.
    bulk_effective_sample_size, tail_effective_sample_size : (N,) ndarray
        The effective sample size of the rank-normalised draws, and the smaller of those of the 5%
        and 95% quantiles.
    r_hat : (N,) ndarray
        The rank-normalised split R-hat. It is near 1 if the halves of all chains agree.
    mixed : bool
        Whether every R-hat is below 1.05, and every mean and variance has 40 effective draws.
    message : str
        Why the chains have not mixed, or else which of Stan's stricter thresholds they miss. It is
        empty if they miss none.
    gradients : float or None
        The number of gradient evaluations in the whole run, if it is known.
    effective_draws_per_gradient : (N,) ndarray or None
        Each mean's effective sample size divided by `gradients`. It is None unless the gradients
        are known and the chains have mixed.
    origin : Origin
        The program and its settings, as far as the run states them.
    distinct_draws : int or None
        For an approximation, the number of different points among its draws.
    divergences, transitions_at_max_tree_depth : int or None
        Counts over all chains, or None if the run did not record them.
    assumed_max_tree_depth : int or None
        The limit behind that count, if the run did not record one. It is the usual 10, unless the
        trees show another.
    thinned : bool or None
        Whether transitions were dropped between the draws, as the run records or its energies
        show. It is None if we cannot tell.
    e_bfmi : tuple of float, or None
        Each chain's estimated Bayesian fraction of missing information. Below 0.3 is a problem.
    dense_metric_gain : float or None
        How many times fewer gradients NUTS would take with a dense metric, for the same accuracy.
        It is None if we cannot tell, and `why_no_gain` then gives the reason.
    cost_over_gaussian : float or None
        The cost of the run, divided by that of NUTS on a Gaussian fitted to it. A value far above 1
        means that something other than linear correlation slows the run.
    biased : bool or None
        Whether there are any `deviations`. It is None without a target.
    deviations : tuple of Deviation
        The significant differences from the target, with the smallest p-value first.
    heavy_tailed : tuple of str
        The variables whose tails are too heavy for the test to tell whether they are biased.
    false_alarm_rate : float or None
        At most this share of unbiased runs that have mixed are called biased.
    smallest_visible_bias : float or None
        The error in a typical variable's standard deviation that the test would just see.
    """

    @property
    def verdict(self) -> str:
        """A few plain sentences on what is wrong and what to do, with the worst news first."""
        return " ".join(verdict.paragraphs(self))

    def to_text(self, *, all_variables: bool = False) -> str:
        """Return the verdict, the tables and their notes, as printing shows them.

        Parameters
        ----------
        all_variables : bool
            Whether to list every variable. Otherwise a run of over 20 shows only its worst 10.

        Returns
        -------
        str
            Plain text, laid out for a terminal.
        """
        return summary.as_text(self, all_variables)

    def to_json(self) -> str:
        """Return the score as JSON.

        Returns
        -------
        str
            An object with the "verdict", the figures of the whole run, the worst value of each
            diagnostic under "overall", and :meth:`to_records` under "variables".
        """

        def is_about_the_run(field: "attrs.Attribute[Any]", value: object) -> bool:
            bulky = ("names", "excerpt", "variables", "inverse_metric")
            return field.name not in bulky and not isinstance(value, np.ndarray)

        records = self.to_records()
        document = {"verdict": self.verdict} | attrs.asdict(self, filter=is_about_the_run)
        document |= {"overall": worst_values(records), "variables": records}
        return json.dumps(document, indent=2, allow_nan=False)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def score(
    draws: Any,
    target: Any = None,
    gradients: ArrayLike | None = None,
) -> Score:
    """Say what a run of any sampler on any posterior is worth, and how to improve it.

    Parameters
    ----------
    draws : Trace, a sampler's result, or array_like of shape (chain, draw, N)
        A result is anything that :func:`load_trace` takes in memory, such as ArviZ's data. An array
        whose numbers show its axes to be in another order is read so, with a warning. A list of
        (draw, N) arrays may have chains of different lengths, and one such array is one chain.
        Whole weights are taken as repeats, and importance weights are refused.
    target : Gaussian, or reference draws in the same forms, optional
        The truth, against which means and covariances are tested. Only those two moments of a
        Gaussian are used.
    gradients : float or array_like, optional
        The gradients of the log density that the whole run took, or an array that adds up to
        that. The default is what a Trace recorded. A count for each draw of each chain also
        allows the gain from a dense metric to be predicted.

    Returns
    -------
    Score
        The diagnostics, and a `verdict` that says what they mean.

    Raises
    ------
    InvalidArgumentError
        If an array or a Trace is not finite, has importance weights, or has a constant variable.
        Also if the target lacks some of their variables, or is reference draws that have not mixed.
    InvalidTargetError
        If a sampler's result cannot be read as a run, for example because a value is not finite.
    RunTooShortError
        If a chain has under 20 draws.

    Warns
    -----
    SamplerZooWarning
        If the chains have not mixed.

    References
    ----------
    Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
    localization: an improved R-hat for assessing convergence of MCMC", arXiv:1903.08008.

    Geyer (1992), "Practical Markov chain Monte Carlo", Statistical Science 7, 473-483.

    Betancourt (2016), "Diagnosing suboptimal cotangent disintegrations in Hamiltonian Monte Carlo",
    arXiv:1604.00695.

    Examples
    --------
    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> draws = np.random.default_rng(0).standard_normal((4, 1000, 2))
    >>> sz.score(draws).mixed
    True
    >>> sz.score(draws + 0.5, target=sz.Gaussian(np.eye(2))).verdict[:21]
    'The draws are biased.'
    """
    chains = Chains.of(draws, keep_copies=True)
    if gradients is not None:
        chains = _with_gradients(chains, gradients)
    chains = chains.without_copies()
    truth = None if target is None else _as_truth(target)
    result = with_advice(score_chains(chains, truth), chains)
    if not result.mixed:
        warn(result.message, UnmixedWarning)
    return result


def score_chains(chains: Chains, truth: Gaussian | Chains | None = None) -> Score:
    """Compute the diagnostics of chains that have been checked, and test them against the truth."""
    truth = None if truth is None else aligned(truth, chains)
    if truth is not None and chains.names is None:
        chains = attrs.evolve(chains, names=truth.names)
    rows = np.vstack(chains.each)
    quantiles = np.quantile(rows, list(QUANTILES.values()), axis=0)
    sizes = _effective_sizes(chains, rows, quantiles)
    distinct_draws = None
    if chains.origin.is_approximate:
        repeats = np.unique(rows, axis=0, return_counts=True)[1]
        # Resampling repeats points in any order, which no autocorrelation shows (Kish, 1965).
        distinct_draws = len(repeats)
        kish_size = repeats.sum() ** 2 / np.sum(repeats**2)
        sizes = {kind: np.minimum(size, kish_size) for kind, size in sizes.items()}
    r_hats = r_hat(chains.each)
    mixed, message = verdict.judge_mixing(chains.labels, len(chains.each), r_hats, sizes)
    if chains.origin.is_approximate and message:
        message = (
            "These draws from an approximation have too few distinct points for reliable "
            "estimates. Ask the program for more draws."
        )
    at_max_tree_depth, assumed_max_tree_depth = transitions.transitions_at_max_tree_depth(chains)
    result = Score(
        names=chains.labels,
        n_chains=len(chains.each),
        n_draws=chains.n_draws,
        mean=rows.mean(axis=0),
        std=rows.std(axis=0, ddof=1),
        quantiles=quantiles,
        effective_sample_size=sizes["mean"],
        variance_effective_sample_size=sizes["variance"],
        bulk_effective_sample_size=sizes["bulk"],
        tail_effective_sample_size=sizes["tails"],
        r_hat=r_hats,
        mixed=mixed,
        message=message,
        gradients=transitions.gradients_spent(chains),
        origin=chains.origin,
        distinct_draws=distinct_draws,
        divergences=transitions.divergences(chains),
        transitions_at_max_tree_depth=at_max_tree_depth,
        assumed_max_tree_depth=assumed_max_tree_depth,
        thinned=transitions.is_thinned(chains),
        e_bfmi=transitions.e_bfmi(chains),
    )
    if truth is None:
        return result
    check = check_bias(chains, truth)
    return attrs.evolve(
        result, biased=bool(check.deviations), false_alarm_rate=FALSE_ALARM_RATE, **check._asdict()
    )


def with_advice(result: Score, chains: Chains) -> Score:
    """Add what only the run's owner needs: the gain from a dense metric, and draws to picture."""
    prediction = predict_gain(chains, result.mixed)
    places = worst_first(result)[:_VARIABLES_PICTURED]
    worst_chains = [chain[:, places] for chain in chains.each]
    excerpt = Excerpt(places, worst_chains, chains.statistics.get("diverging"))
    return attrs.evolve(result, excerpt=excerpt, **prediction._asdict())


def _effective_sizes(chains: Chains, rows: Array, quantiles: Array) -> dict[str, Array]:
    def size_of(series: Array) -> Array:
        return average(chains.split(series)).effective_size(len(rows))

    lowest, _, highest = quantiles
    return {
        "mean": size_of(rows),
        "variance": size_of((rows - rows.mean(axis=0)) ** 2),
        "bulk": size_of(normal_scores(rows)),
        "tails": np.minimum(size_of(rows <= lowest), size_of(rows <= highest)),
    }


def _with_gradients(chains: Chains, gradients: ArrayLike) -> Chains:
    """Replace the recorded gradients by those that the user states."""
    total = total_gradients(gradients, chains.n_draws)
    statistics = {name: values for name, values in chains.statistics.items() if name != GRADIENTS}
    if np.size(gradients) == chains.n_draws:
        statistics[GRADIENTS] = chains.split(np.asarray(gradients, dtype=np.float64).ravel())
    return attrs.evolve(chains, gradients=total, statistics=statistics)


def total_gradients(gradients: ArrayLike, n_draws: int) -> float:
    """Add up what a user says that a run took."""
    counts = validation.real_array("gradients", gradients)
    # A negative count is refused by its own value, even if the sum is positive.
    to_check = counts.sum() if np.all(counts >= 0) else counts.min()
    total = validation.positive("gradients", to_check)
    if counts.ndim == 0 and total < n_draws:
        message = (
            f"{total:g} gradients cannot be the total for {n_draws:,} draws, "
            "so that was taken to be the number for each draw."
        )
        warn(message)
        return total * n_draws
    return total


def _as_truth(target: Any) -> Gaussian | Chains:
    if isinstance(target, Gaussian):
        return target
    is_a_matrix = hasattr(type(target), "ndim") and target.ndim == 2
    if is_a_matrix and target.shape[0] == target.shape[1]:
        raise InvalidArgumentError(
            "The target is a square matrix, but must be a Gaussian or reference draws. Give a "
            "covariance as samplerzoo.Gaussian(covariance, mean)."
        )
    reference = Chains.of(target, "reference draws")
    reference_score = score_chains(reference)
    if not reference_score.mixed:
        raise InvalidArgumentError(
            f"The reference draws cannot serve as the truth. {reference_score.message}"
        )
    return reference
