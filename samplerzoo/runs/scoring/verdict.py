"""What a score means, and what to do about it. The worst news comes first."""

from collections.abc import Iterator

import numpy as np

from samplerzoo._formatting import listed, number, rounded
from samplerzoo._typing import Array, BoolArray
from samplerzoo.estimators.r_hat import UNMIXED_R_HAT
from samplerzoo.runs.forecast.dense_metric import WORTHWHILE_GAIN
from samplerzoo.runs.programs import how_to_go_dense, program_named
from samplerzoo.runs.scoring.bias import Deviation
from samplerzoo.runs.scoring.figures import (
    ADVISED_R_HAT,
    ADVISED_SIZE_PER_CHAIN,
    Figures,
    in_a_sentence,
)
from samplerzoo.runs.transitions import DEFAULT_MAX_TREE_DEPTH

_LOW_E_BFMI = 0.3  # the threshold of CmdStan's diagnose
_UNMIXED_SIZE = 40  # below which the error of an effective sample size is as large as the size
# From this share on, divergences are the likely cause of any other fault, and so come first.
_MANY_DIVERGENCES = 0.01
_MOST_DEVIATIONS = 3  # that are spelt out


def paragraphs(score: Figures) -> list[str]:
    """Return a paragraph for each problem, then the advice on speed, then what the run is worth."""
    remarks = " ".join(score.origin.remarks)
    if score.origin.is_approximate:  # no advice about chains applies
        return list(filter(None, [_approximation(score), _bias(score), _no_bias(score), remarks]))
    unmixed = "" if score.mixed else score.message
    divergent = _divergences(score)
    many_diverged = (score.divergences or 0) >= _MANY_DIVERGENCES * score.n_draws
    sampling_faults = [divergent, unmixed] if many_diverged else [unmixed, divergent]
    # The test for bias is unreliable on chains that have not mixed.
    faults = [_bias(score), *sampling_faults] if score.mixed else [*sampling_faults, _bias(score)]
    faults = [*faults, _stuck(score), _low_e_bfmi(score)]
    warnings = [score.message if score.mixed else "", _tree_depth(score)]

    worth = " ".join(filter(None, [_worth(score), _no_bias(score)]))
    if (score.dense_metric_gain or 0) >= WORTHWHILE_GAIN:
        closing = [_dense_metric_advice(score), worth]
    else:
        closing = [worth, _no_dense_metric_advice(score)]
    return list(filter(None, [*faults, *warnings, remarks, *closing, _assumptions(score)]))


def _assumptions(score: Figures) -> str:
    """Say what the figures take for granted, because the run does not record it."""
    sentences = []
    if score.assumed_max_tree_depth == DEFAULT_MAX_TREE_DEPTH:
        sentences.append(
            f"The run does not record its limit on the depth of trees, so we assumed the usual "
            f"{DEFAULT_MAX_TREE_DEPTH}."
        )
    if score.thinned and score.origin.thinning == 1:
        sentences.append(
            "The energies show that the sampler moved between the transitions on record, as in a "
            "thinned run, so those do not give the whole cost."
        )
    if assumes_no_thinning(score):
        sentences.append("We assumed that the run was not thinned, which it does not record.")
    return " ".join(sentences)


def assumes_no_thinning(score: Figures) -> bool:
    """Tell whether some figure would mislead if the run had been thinned without saying so."""
    has_transitions = bool(score.e_bfmi) or score.transitions_at_max_tree_depth is not None
    return score.thinned is None and has_transitions


def is_sound(score: Figures) -> bool:
    """Tell whether nothing that the run records casts doubt on its draws."""
    doubts = (score.origin.is_approximate, score.divergences, score.biased, _low_e_bfmi(score))
    return score.mixed and not score.origin.stuck and not any(doubts)


def judge_mixing(
    labels: tuple[str, ...], n_chains: int, r_hat: Array, sizes: dict[str, Array]
) -> tuple[bool, str]:
    """Return whether the chains have mixed, and what is wrong or doubtful.

    `sizes` has the effective sample sizes of the "mean", "variance", "bulk" and "tails".
    """
    of_moments = {kind: sizes[kind] for kind in ("mean", "variance")}
    missed = _missed_thresholds(labels, r_hat, UNMIXED_R_HAT, of_moments, _UNMIXED_SIZE)
    if missed:
        return False, (
            f"The chains have not mixed: {missed}. No estimate can be trusted, and the effective "
            "sample sizes can be far too high. Run the chains for longer, or reparameterise."
        )
    missed = _missed_thresholds(
        labels, r_hat, ADVISED_R_HAT, sizes, ADVISED_SIZE_PER_CHAIN * n_chains
    )
    if missed:
        return True, (
            f"The run is short, so its figures are rough: {missed}. Run the chains for longer."
        )
    return True, ""


def _missed_thresholds(
    labels: tuple[str, ...], r_hat: Array, most: float, sizes: dict[str, Array], fewest: float
) -> str:
    """Say which R-hats are above `most` and which sizes are below `fewest`, if any are."""

    def how_many(failing: BoolArray) -> str:
        count = int(np.count_nonzero(failing))
        return f"{count:,} of {len(labels):,} variables" if len(labels) > 1 else "the variable"

    missed = []
    if r_hat.max() > most:
        worst = in_a_sentence(labels[int(r_hat.argmax())])
        value = number(r_hat.max(), 4 if r_hat.max() < 1.1 else 3)
        missed.append(f"R-hat is above {most} for {how_many(r_hat > most)} ({value} for {worst})")
    least = np.min(list(sizes.values()), axis=0)
    if least.min() < fewest:
        at = int(least.argmin())
        kind = min(sizes, key=lambda kind: sizes[kind][at])
        missed.append(
            f"the effective sample size is below {fewest:,} for {how_many(least < fewest)} "
            f"({least[at]:,.0f} for the {kind} of {in_a_sentence(labels[at])})"
        )
    return ", and ".join(missed)


def _approximation(score: Figures) -> str:
    check = ""
    if score.biased is None:
        check = " To find its error, score it with a run of NUTS as the target."
    resampled = ""
    if score.distinct_draws is not None and score.distinct_draws < score.n_draws:
        resampled = f", resampled from {score.distinct_draws:,} distinct points"
    return (
        f"These {score.n_draws:,} draws are from an approximation to the posterior, made by "
        f"{score.origin.algorithm}{resampled}. R-hat and the effective sample sizes cannot show "
        f"how far off it is.{check}"
    )


def _divergences(score: Figures) -> str:
    if not score.divergences:
        return ""
    setting = program_named(score.origin.program).target_acceptance
    return (
        f"{_share_of_transitions(score, score.divergences)} ended in a divergence. The sampler "
        "could not follow the posterior where it curves sharply, so the draws may miss that "
        f"region and be biased. Raise {setting} towards 0.99. If divergences remain, "
        "reparameterise, for example by non-centring hierarchical effects."
    )


def _stuck(score: Figures) -> str:
    if not score.origin.stuck:
        return ""
    return (
        f"Some discrete variables never moved, in any chain: {listed(score.origin.stuck)}. Unless "
        "the model or the data leave no doubt about them, the sampler is stuck and the run is "
        "biased. Start the chains from different values, or sum those variables out of the model."
    )


def _low_e_bfmi(score: Figures) -> str:
    low = [value for value in score.e_bfmi or () if value < _LOW_E_BFMI]
    if not low:
        return ""
    return (
        f"E-BFMI is below {_LOW_E_BFMI} in {len(low)} of {score.n_chains} chains, down to "
        f"{min(low):.2f}. The sampler moves too slowly between energy levels to explore the "
        "tails. Reparameterise, or give the scale parameters tighter priors."
    )


def _tree_depth(score: Figures) -> str:
    if not score.transitions_at_max_tree_depth:
        return ""
    setting = program_named(score.origin.program).max_tree_depth
    remedy = f"Raise {setting}, or centre and rescale the parameters."
    if (score.dense_metric_gain or 0) >= WORTHWHILE_GAIN:
        remedy = f"Try a dense metric before you raise {setting}."
    reached = "reached the maximum tree depth"
    if score.assumed_max_tree_depth not in (None, DEFAULT_MAX_TREE_DEPTH):
        reached = (
            f"appear to have {reached}. The run does not record it, but no tree is deeper than "
            f"{score.assumed_max_tree_depth}, and those trees barely move the chains"
        )
    return (
        f"{_share_of_transitions(score, score.transitions_at_max_tree_depth)} {reached}. "
        f"The limit cuts trajectories short, which is slow but causes no bias. {remedy}"
    )


def _share_of_transitions(score: Figures, count: int) -> str:
    kept = " that were kept" if score.thinned else ""
    percent = rounded(100 * count / score.n_draws, 2)
    return f"{count:,} of {score.n_draws:,} transitions{kept} ({percent}%)"


def _bias(score: Figures) -> str:
    return " ".join(_bias_sentences(score)) if score.biased else ""


def _bias_sentences(score: Figures) -> Iterator[str]:
    yield "The draws are biased."
    yield from map(str, score.deviations[:_MOST_DEVIATIONS])
    if len(score.deviations) > _MOST_DEVIATIONS:
        yield f"In all, {len(score.deviations):,} such errors were found."
    equivalent_draws = 1 / max(_squared_error(one) for one in score.deviations)
    if equivalent_draws < 1.5:
        yield "The error is as large as that of a single independent draw from the target."
    else:
        worth = rounded(equivalent_draws, 2)
        yield f"With this bias, the whole run is only as accurate as about {worth} exact draws."
    if score.mixed:
        yield (
            "A longer run will not help: use a smaller step or an exact sampler, or check the "
            "model."
        )
    yield _reliability(score)


def _squared_error(deviation: Deviation) -> float:
    """Return a bias in units of the mean squared error that one independent draw would make."""
    return deviation.size**2 / (2 if deviation.kind == "variance" else 1)


def _no_bias(score: Figures) -> str:
    if score.biased is None or score.biased:
        return ""
    sentences = []
    if score.heavy_tailed:
        heavy = listed([in_a_sentence(label) for label in score.heavy_tailed])
        sentences.append(
            f"We cannot tell whether the draws of {heavy} are biased, because "
            "their tails are too heavy for a test of means and variances. Score a transformation "
            "with lighter tails, such as the logarithm."
        )
    if len(score.heavy_tailed) < len(score.names):
        sentences.append("No bias was found in the rest." if sentences else "No bias was found.")
        if score.smallest_visible_bias is not None:
            visible = f"{score.smallest_visible_bias:.1%}"
            sentences.append(
                f"The test would detect an error of {visible} in a standard deviation."
            )
        sentences.append(_reliability(score))
    return " ".join(sentences)


def _reliability(score: Figures) -> str:
    if not score.mixed:
        return "As the chains have not mixed, this test is unreliable."
    return f"The test raises a false alarm in at most {score.false_alarm_rate:.0%} of runs."


def _worth(score: Figures) -> str:
    spent = f", which took {score.gradients:,.0f} gradients" if score.gradients else ""
    chains = "1 chain" if score.n_chains == 1 else f"{score.n_chains} chains"
    size = f"The run has {score.n_draws:,} draws in {chains}{spent}."
    if not is_sound(score):
        return size
    least = min(score.effective_sample_size.min(), score.variance_effective_sample_size.min())
    return (
        f"{size} We estimate that its least precise mean or variance is about as good as one from "
        f"{rounded(least, 2)} independent draws."
    )


def _dense_metric_advice(score: Figures) -> str:
    assert score.dense_metric_gain is not None
    unless = "" if score.origin.metric else " The forecast assumes that the metric is diagonal now."
    return (
        f"One setting would make this run about {rounded(score.dense_metric_gain, 2)} times "
        "cheaper in gradients: a dense metric, which undoes the correlations between its "
        f"parameters. {how_to_go_dense(score.origin.program)}{unless}"
    )


def _no_dense_metric_advice(score: Figures) -> str:
    if score.dense_metric_gain is not None:
        return "A dense metric would save little or nothing here, so leave the metric as it is."
    if score.why_no_gain:
        return f"We give no figure for what a dense metric would save, because {score.why_no_gain}."
    return ""
