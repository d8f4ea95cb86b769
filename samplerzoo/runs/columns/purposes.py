"""Recognise the columns that are not variables, by their names and by what they do."""

import math
import re

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.linalg.symmetric import whitening
from samplerzoo.runs.columns.table import Columns, Purpose

_CHAIN = re.compile(r"chains?(id|index|number)?|walker|replicate(id)?|run")
_COUNTER = re.compile(r"draws?|iter(ation)?s?|samples?|state|gen(eration)?|steps?|index")
_WEIGHTS = re.compile(r"(importance|sample|post(erior)?)?weights?|wt|w|mult(iplicity)?")
_LOG_WEIGHTS = re.compile(r"(log|ln)(weights?|wt|w)")
_GRADIENTS = re.compile(r"nleapfrog|numintegrationsteps|numsteps")
_DIVERGING = re.compile(r"diverging|isdivergent|divergent")
# Beside one of those two, these are the sampler's as well. Alone, a model could have the names.
_OTHER_HAMILTONIAN_STATISTICS = re.compile(
    r"(potential|max)?energy(error)?|(mean)?accept(prob|ancerate)|(adaptstate)?stepsize|"
    r"treedepth|reachedmaxtreedepth|numtrajectoryexpansions|isturning"
)
_PLAINLY_A_DENSITY = re.compile(r"(log_?lik(elihood)?|deviance|lprior)([.\[][\d.,\]]+)?")
_DENSITY = re.compile(
    r"(minus|neg)?(log|ln)?(post(erior)?|prior|like(lihood)?|joint)|lp|chi2|"
    r"(minus|neg)?(log|ln)(p|pr|prob(ability)?|density|l|lik|lkl|z)"
)
_FEWEST_TO_JUDGE = 20  # rows; in fewer, a variable could show any of these patterns by chance
_ROWS_SAMPLED = 5000  # bounds the time that a long run takes


def purposes(columns: Columns) -> dict[int, Purpose]:
    """Find what can be told from each column alone, and from the weights' usual place."""
    found = dict.fromkeys(columns.words, Purpose.WORDS)
    for at, name in enumerate(columns.labels):
        if _PLAINLY_A_DENSITY.fullmatch(name.lower()):
            found[at] = Purpose.DENSITY
    if columns.complete:  # the format has said which columns are its own, so nothing is guessed
        return found | dict(columns.purposes)
    keys = [_key(name) for name in columns.labels]
    is_hamiltonian = any(_GRADIENTS.fullmatch(key) or _DIVERGING.fullmatch(key) for key in keys)
    for at, (name, key) in enumerate(zip(columns.labels, keys, strict=True)):
        purpose = _purpose_by_name(
            name, key, columns.values[:, at], at in columns.words, is_hamiltonian
        )
        if purpose is not None and found.get(at) is not Purpose.DENSITY:
            found[at] = purpose
    named_chains = (columns.values[:, at] for at, why in found.items() if why is Purpose.CHAIN)
    chains = next(named_chains, columns.chains)
    for at, values in enumerate(columns.values.T):
        if (
            at not in found
            and is_iteration_counter(values)
            and _moves_within_chains(chains, values)
        ):
            found[at] = Purpose.COUNTER
    found |= columns.purposes
    if {Purpose.WEIGHTS, Purpose.LOG_WEIGHTS} & set(found.values()):
        return found
    return found | _evident_weights(columns, found)


def _bare(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", name.lower())


def _key(name: str) -> str:
    """Return the bare name, less the index of a statistic of several steps."""
    key = _bare(name)
    stem = _bare(name.partition("[")[0])
    return stem if _DIVERGING.fullmatch(stem) or _GRADIENTS.fullmatch(stem) else key


def _evident_weights(columns: Columns, found: dict[int, Purpose]) -> dict[int, Purpose]:
    """Return the first column that is plainly weights, and in GetDist's layout the density too."""
    has_a_density = Purpose.DENSITY in found.values()
    for at in possible_weights(columns, found):
        if columns.names is None and _is_followed_by_a_density(columns.values):
            return {0: Purpose.WEIGHTS, 1: Purpose.DENSITY}
        values = columns.values[:, at]
        # A name of one letter, such as w, is as likely to be a variable's.
        is_named = columns.names is not None and len(columns.labels[at]) > 1
        like_importance_weights = has_a_density and values.min() < values.max() / 10
        if _sums_to_one(values):
            return {at: Purpose.WEIGHTS}
        if is_named and (_look_like_repeat_counts(values) or like_importance_weights):
            return {at: Purpose.WEIGHTS}
    return {}


def names_the_chain(label: str) -> bool:
    """Tell whether a column's name is one for the index of the chain."""
    return bool(_CHAIN.fullmatch(_bare(label)))


def names_the_draw(label: str) -> bool:
    """Tell whether a column's name is one for the number of the draw."""
    return bool(_COUNTER.fullmatch(_bare(label)))


def possible_weights(columns: Columns, taken: dict[int, Purpose]) -> list[int]:
    """List the columns whose name, or whose place and values, could be those of weights."""
    possible = []
    for at, name in enumerate(columns.labels):
        named = bool(_WEIGHTS.fullmatch(_bare(name)))
        values = columns.values[:, at]
        if at in taken or not (values[0] >= 0 and values.min() >= 0 and values.max() > 0):
            continue
        is_in_usual_place = at == 0 and columns.names is None and len(columns.labels) > 2
        # PolyChord scales its weights to a largest of 1.
        are_scaled_to_one = values.max() == 1 and not are_whole_numbers(values)
        look_like_weights = _look_like_repeat_counts(values) or are_scaled_to_one
        by_name = named and (len(name) > 1 or look_like_weights)
        by_place = is_in_usual_place and look_like_weights
        if by_name or by_place or _sums_to_one(values):
            possible.append(at)
    if columns.names is None and are_whole_numbers(columns.values[:_ROWS_SAMPLED]):
        return []  # a table of counts
    return possible


def is_iteration_counter(values: Array) -> bool:
    """Tell a column that rises in even steps, but for pauses and fresh starts, or only rises."""
    opening = np.diff(values[:_ROWS_SAMPLED])
    if len(values) < 5 or np.count_nonzero(opening < 0) > len(opening) / 2:
        return False
    steps = np.diff(values)
    rises, falls = steps[steps > 0], np.flatnonzero(steps < 0)
    if not len(rises) or not np.isfinite(steps).all():
        return False
    if len(rises) == len(steps) >= _FEWEST_TO_JUDGE and are_whole_numbers(values):
        return True
    usual_rise = np.median(rises)
    rises_evenly = np.mean(np.abs(rises - usual_rise) <= 1e-6 * usual_rise) >= 0.9
    # A discrete variable also moves in even steps, but it does not fall only from its top.
    restarts = np.all(values[falls + 1] == values[0]) and len(rises) >= 2 * len(falls)
    falls_regularly = len(falls) < 20 or len(np.unique(np.diff(falls))) < len(falls) / 4
    is_enough_evidence = len(rises) > 2 or values[0] in (0, 1)
    return bool(rises_evenly and restarts and falls_regularly and is_enough_evidence)


def follows_the_density(rows: Array) -> list[int]:
    """List the columns that are all but a multiple of the others' squared Mahalanobis distance."""
    rows = rows[:: max(1, len(rows) // _ROWS_SAMPLED)].astype(np.float64)
    n_rows, dim = rows.shape
    if dim < 2 or n_rows < max(_FEWEST_TO_JUDGE, 5 * dim):
        return []
    centred = rows - rows.mean(axis=0)
    whiten = whitening(centred.T @ centred)
    white = centred @ whiten
    with np.errstate(invalid="ignore", divide="ignore"):
        # Column j of `others_distance` is the squared distance over all the variables except j.
        squared_distance = np.sum(white**2, axis=1)
        each_contribution = (white @ whiten.T) ** 2 / np.sum(whiten**2, axis=1)
        others_distance = squared_distance[:, None] - each_contribution
        others_distance -= others_distance.mean(axis=0)
        scale = np.linalg.norm(others_distance, axis=0) * np.linalg.norm(centred, axis=0)
        correlations = np.nan_to_num(np.abs(np.sum(others_distance * centred, axis=0)) / scale)
    # A far outlier, as in a warm-up, would make any column seem to agree.
    best = int(correlations.argmax())
    in_rank = _rank_correlation(others_distance[:, best], centred[:, best])
    return [best] if correlations[best] > 0.9 and abs(in_rank) > 0.8 else []


def _moves_within_chains(chains: Array | IntArray | None, values: Array) -> bool:
    """Tell a counter from a discrete variable that is stuck, at another value in each chain."""
    if chains is None:
        return True
    order = np.argsort(chains, kind="stable")
    within_a_chain = np.diff(chains[order]) == 0
    n_moves = np.count_nonzero(np.diff(values[order])[within_a_chain])
    return bool(n_moves >= within_a_chain.sum() / 2)


def _purpose_by_name(
    name: str, key: str, values: Array, is_words: bool, is_hamiltonian: bool
) -> Purpose | None:
    if _GRADIENTS.fullmatch(key) or (key == "nsteps" and is_hamiltonian):
        return Purpose.GRADIENTS
    if _DIVERGING.fullmatch(key) or (
        is_hamiltonian and _OTHER_HAMILTONIAN_STATISTICS.fullmatch(key)
    ):
        return Purpose.BOOKKEEPING
    if _CHAIN.fullmatch(key) and are_whole_numbers(values):
        return Purpose.CHAIN
    is_whole_count = _COUNTER.fullmatch(key) and not is_words and are_whole_numbers(values)
    # Whether the rows are sorted by draw or by chain, a counter rarely falls.
    if is_whole_count and (
        np.mean(np.diff(values, prepend=0) < 0) <= 0.1 or is_iteration_counter(values)
    ):
        return Purpose.COUNTER
    if _LOG_WEIGHTS.fullmatch(key):
        return Purpose.LOG_WEIGHTS
    if name.partition("[")[0].endswith("__") or name.endswith("__"):
        return Purpose.BOOKKEEPING
    return Purpose.DENSITY if _DENSITY.fullmatch(key) else None


def _is_followed_by_a_density(values: Array) -> bool:
    """Tell GetDist's layout, in which −log L comes second and rises away from the centre."""
    rows = values[:: max(1, len(values) // _ROWS_SAMPLED), 1:].astype(np.float64)
    if (
        len(rows) < _FEWEST_TO_JUDGE
        or not np.isfinite(rows).all()
        or not np.ptp(rows, axis=0)[1:].any()
    ):
        return False
    centred = rows[:, 1:] - rows[:, 1:].mean(axis=0)
    distance = np.sum((centred @ whitening(centred.T @ centred)) ** 2, axis=1)
    # The rank correlation of n unrelated pairs has a standard error of about 1 / √n.
    beyond_chance = 3.5 / math.sqrt(len(rows))
    return _rank_correlation(distance, rows[:, 0]) > max(0.2, beyond_chance)


def _rank_correlation(one: Array, other: Array) -> float:
    """Return Spearman's correlation, with ties in arbitrary order."""
    first, second = np.argsort(np.argsort([one, other])) - (len(one) - 1) / 2
    return float(first @ second / (first @ first))


def _sums_to_one(values: Array) -> bool:
    return len(values) >= 10 and bool(abs(values.sum() - 1) < 1e-3)


def _look_like_repeat_counts(values: Array) -> bool:
    return bool(values.min() <= 2 and are_whole_numbers(values))


def are_whole_numbers(values: Array) -> bool:
    """Tell whether every value is finite and has no fraction."""
    return bool(np.all(np.isfinite(values)) and np.all(values == np.round(values)))
