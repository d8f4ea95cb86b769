"""Check that a plot was given the kind of object that it draws."""

from samplerzoo.analysis.arguments import wrong_kind
from samplerzoo.comparison.ranking import Comparison
from samplerzoo.sampler import Sampler
from samplerzoo.trace import Trace

HOW_TO_COMPARE = (
    "samplerzoo.compare(target, samplers) makes a comparison. For one sampler, use "
    "samplerzoo.compare(sampler.target, [sampler])."
)
HOW_TO_BUILD = (
    "Make one with samplerzoo.build(name, target), or take one from a comparison, as in "
    "comparison.samplers[name]."
)


def check_comparison(comparison: object) -> None:
    """Refuse anything but a comparison."""
    if not isinstance(comparison, Comparison):
        raise wrong_kind("comparison", "a Comparison", comparison, HOW_TO_COMPARE)


def check_sampler(sampler: object) -> None:
    """Refuse anything but a built sampler."""
    if not isinstance(sampler, Sampler):
        remedy = "The sampler comes first, and its trace second."
        raise wrong_kind(
            "sampler",
            "a built Sampler",
            sampler,
            remedy if isinstance(sampler, Trace) else HOW_TO_BUILD,
        )


def check_trace(trace: object) -> None:
    """Refuse anything but a trace."""
    if not isinstance(trace, Trace):
        remedy = (
            "Record one with sampler.simulate(duration), or make one from a file or an array of "
            "draws with samplerzoo.load_trace."
        )
        raise wrong_kind("trace", "a Trace", trace, remedy)


def check_name(argument: str, name: object) -> None:
    """Refuse anything but text for the name of a sampler."""
    if not isinstance(name, str):
        remedy = "Give sampler.name, or one of samplerzoo.available()."
        raise wrong_kind(argument, "a sampler's name", name, remedy)
