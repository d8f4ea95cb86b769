"""From what a user lists (names, classes, samplers) to labelled, seeded samplers."""

import hashlib
import inspect
import itertools
from collections.abc import Container, Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from samplerzoo import registry, validation
from samplerzoo._authorship import blamed
from samplerzoo._typing import Seed
from samplerzoo.capabilities import IsAnIntegrator
from samplerzoo.columns.objects import is_a_result
from samplerzoo.columns.traces import trace_of
from samplerzoo.errors import InvalidArgumentError, PluginError, SkipSampler, describe
from samplerzoo.measures import answers
from samplerzoo.sampler import ANOTHER_TARGET, Sampler
from samplerzoo.targets.gaussian import Gaussian, is_the_same
from samplerzoo.trace import Trace

Entry: TypeAlias = str | type[Sampler] | Sampler | Trace | Any  # or a sampler's result
Resolved: TypeAlias = type[Sampler] | Sampler | Trace


def label_entries(
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None,
    dim: int | None = None,
) -> dict[str, Resolved]:
    """Look up names, read runs, and give each entry a label that no other has."""
    if _is_one_run(samplers, dim):
        samplers = [samplers]
    elif isinstance(samplers, Mapping):
        return {str(label): _resolve(entry) for label, entry in samplers.items()}
    if samplers is None:
        samplers = registry.available()
        if not samplers:
            raise PluginError(" ".join(registry.plugin_problems()))
    elif isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    entries: dict[str, Resolved] = {}
    for entry in map(_resolve, samplers):
        name = getattr(entry, "name", (entry if inspect.isclass(entry) else type(entry)).__name__)
        name = "run" if isinstance(entry, Trace) else name
        entries[unused_label(name, entries)] = entry
    if not entries:
        raise InvalidArgumentError("There is no sampler to compare. Name at least one.")
    return entries


def unused_label(name: str, taken: Container[str]) -> str:
    """Return the name, with a number after it if it is taken."""
    labels = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
    return next(label for label in labels if label not in taken)


def check_options(
    entries: Mapping[str, Resolved], options: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Copy the options, refusing any that no entry would use, before work is spent."""
    for label, given in options.items():
        if label not in entries:
            raise validation.unknown("sampler in the options", label, entries)
        entry = entries[label]
        if isinstance(entry, Sampler | Trace):
            raise InvalidArgumentError(f"{label!r} is already built, so it takes no options.")
        if not isinstance(given, Mapping):
            raise InvalidArgumentError(f"The options of {label!r} must be a dictionary.")
        registry.check_option_names(entry, given)
    return {label: dict(given) for label, given in options.items()}


def with_cautious_rows(
    entries: Mapping[str, Resolved], options: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, Resolved], dict[str, dict[str, Any]]]:
    """Give each integrator the rows and options that suit a real posterior.

    The user's own options prevail. A row that they would make a copy of an earlier one is dropped.
    """
    rows: dict[str, Resolved] = {}
    settings = {label: dict(given) for label, given in options.items()}
    for label, entry in entries.items():
        rows[label] = entry
        if not (inspect.isclass(entry) and issubclass(entry, IsAnIntegrator)):
            continue
        given = options.get(label, {})
        (_, first), *others = entry.cautious_options().items()
        settings[label] = first | dict(given)
        for suffix, cautious in others:
            further = f"{label}, {suffix}"
            differs = any(first.get(key) != cautious[key] for key in cautious.keys() - given.keys())
            if differs and further not in entries:
                rows[further] = entry
                settings[further] = cautious | dict(given) | dict(options.get(further, {}))
    return rows, settings


def takes_gradients(entry: type[Sampler] | Sampler) -> bool:
    """Tell, without building it, whether a sampler's steps can have a count of gradients."""
    default = getattr(entry, "gradients_per_step", None)
    if inspect.isclass(entry) and inspect.ismemberdescriptor(default):  # an attrs field
        default = attrs.fields_dict(entry)["gradients_per_step"].default
    return default is not None


def root_seed(rng: Seed) -> int:
    """Reduce any seed to one integer, which can be recorded and passed again."""
    generator = validation.generator(rng)
    return int(rng if isinstance(rng, int | np.integer) else generator.integers(2**53))


def realize(
    label: str,
    entry: type[Sampler] | Sampler,
    target: Gaussian,
    options: Mapping[str, Any],
    seed: int,
) -> Sampler:
    """Build an entry from the random stream of its label, unless it is built."""
    answers.check_range(target)
    if isinstance(entry, Sampler):
        return _on_target(entry, target)
    sampler = registry.build(entry, target, rng=_stream(seed, label), **options)
    if not is_the_same(sampler.target, target):  # against which its bias would be measured
        raise PluginError(f"{ANOTHER_TARGET} Its class must pass on the target that it is given.")
    return sampler


def failure_fields(error: BaseException, entry: Resolved) -> dict[str, Any]:
    """Return the status and message of the row that an exception leaves."""
    if isinstance(error, SkipSampler):
        return {"status": "skipped", "message": describe(error)}
    cls = entry if inspect.isclass(entry) else type(entry)
    return {"status": "failed", "message": blamed(error, cls)}


def _stream(seed: int, label: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def _is_one_run(samplers: Any, dim: int | None) -> bool:
    """Tell a sampler's result from a collection of entries, though both may be mappings."""
    is_labelled_data = hasattr(samplers, "dims") or hasattr(samplers, "groups")
    if is_labelled_data or not isinstance(samplers, Mapping):
        return _holds_draws(samplers)
    if "posterior" in samplers and "sample_stats" in samplers:
        return True
    arrays = [
        one for one in samplers.values() if (isinstance(one, list) and one) or _is_an_array(one)
    ]
    if not samplers or len(arrays) < len(samplers):
        return False
    # Arrays that each have all of the target's variables are runs under labels of their own.
    return not all(np.ndim(one[0]) and np.shape(one[0])[-1] == dim for one in arrays)


def _is_an_array(entry: Any) -> bool:
    """Tell an array of numbers from one that holds the names of samplers."""
    return getattr(getattr(entry, "dtype", None), "kind", "O") in "biuf" and bool(entry.shape)


def _holds_draws(entry: Any) -> bool:
    if hasattr(entry, "dtype"):
        return _is_an_array(entry)
    return not isinstance(entry, Sampler | type) and is_a_result(entry)


def _resolve(entry: Entry) -> Resolved:
    if isinstance(entry, Sampler | Trace):
        return entry
    return trace_of(entry) if _holds_draws(entry) else registry.sampler_class(entry)


def _on_target(sampler: Sampler, target: Gaussian) -> Sampler:
    own = sampler.target
    if not (np.array_equal(own.covariance, target.covariance) and np.all(own.mean == target.mean)):
        raise InvalidArgumentError("It was built for another target. Build it for this one.")
    return sampler
