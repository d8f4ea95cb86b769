"""Build and measure several samplers on one target."""

import hashlib
import inspect
import itertools
import platform
import time
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np
import scipy

from samplerzoo import registry, validation
from samplerzoo._typing import Seed
from samplerzoo._version import __version__
from samplerzoo.errors import ConvergenceError, InvalidArgumentError, SkipSampler, describe
from samplerzoo.evaluation import contract
from samplerzoo.evaluation.comparison import Comparison, ComparisonInterrupted
from samplerzoo.evaluation.result import Result, measure
from samplerzoo.progress import progress_bar
from samplerzoo.sampler import Sampler, require_gaussian
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import count_draws

Entry: TypeAlias = str | type[Sampler] | Sampler


def compare(
    target: Gaussian,
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    rng: Seed = 0,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    duration: float = 10.0,
    dt: float = 0.1,
) -> Comparison:
    """Rank samplers on a target. One that skips or fails becomes a row with its reason.

    Parameters
    ----------
    target : Gaussian
    samplers : sequence or mapping, optional
        Registered names, classes, or samplers already built for this target. A mapping gives each
        a label of your own. The default is all that are registered.
    rng : seed or Generator
        Each row gets a stream keyed by its label, so adding a sampler changes no other row.
    options : mapping, optional
        Build options by label, such as ``{"optimal-skew": {"l2": 0.3}}``.
    duration, dt : float
        Where the estimation errors are taken, in units of τ_m.

    Raises
    ------
    ComparisonInterrupted
        On Ctrl-C. It is a ``KeyboardInterrupt`` that carries the finished rows.
    """
    require_gaussian(target)
    count_draws(duration, dt)
    entries = label_entries(samplers)
    settings = check_options(entries, options or {})
    seed = root_seed(rng)
    results: list[Result] = []
    built: dict[str, Sampler] = {}

    def so_far() -> Comparison:
        return Comparison(
            target=target,
            results=results,
            samplers=built,
            options=settings,
            duration=float(duration),
            dt=float(dt),
            seed=seed,
            versions=versions(),
        )

    try:
        with progress_bar("comparing", len(entries)) as advance:
            for label, entry in entries.items():
                result, sampler = evaluate(
                    label, entry, target, settings.get(label, {}), seed, duration, dt
                )
                if sampler is not None:
                    built[label] = sampler
                results.append(result)
                advance()
    except KeyboardInterrupt:
        raise ComparisonInterrupted(so_far()) from None
    return so_far()


def evaluate(
    label: str,
    entry: type[Sampler] | Sampler,
    target: Gaussian,
    options: Mapping[str, Any],
    seed: int,
    duration: float,
    dt: float,
) -> tuple[Result, Sampler | None]:
    """Build one sampler unless it is built, and measure it. Any failure is a result too."""
    seconds = None
    try:
        contract.check_range(target)
        if isinstance(entry, Sampler):
            sampler = _on_target(entry, target)
        else:
            began = time.perf_counter()
            sampler = registry.build(entry, target, rng=_stream(seed, label), **options)
            seconds = time.perf_counter() - began
        return attrs.evolve(measure(label, sampler, duration, dt), build_seconds=seconds), sampler
    except SkipSampler as reason:
        return Result(sampler=label, status="skipped", message=describe(reason)), None
    except (Exception, SystemExit) as error:
        failure = Result(sampler=label, status="failed", message=describe(error))
        if isinstance(error, ConvergenceError) and np.isfinite(error.mismatch or np.nan):
            failure = attrs.evolve(failure, covariance_mismatch=error.mismatch)
        return failure, None


def label_entries(
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None,
) -> dict[str, type[Sampler] | Sampler]:
    """Look up names, and give each entry a label that no other has."""
    if isinstance(samplers, Mapping):
        return {str(label): _resolve(entry) for label, entry in samplers.items()}
    if samplers is None:
        samplers = registry.available()
    elif isinstance(samplers, str) or not isinstance(samplers, Iterable):
        samplers = [samplers]
    entries: dict[str, type[Sampler] | Sampler] = {}
    for entry in map(_resolve, samplers):
        name = getattr(entry, "name", (entry if inspect.isclass(entry) else type(entry)).__name__)
        labels = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        entries[next(label for label in labels if label not in entries)] = entry
    if not entries:
        raise InvalidArgumentError("There is no sampler to compare. Name at least one.")
    return entries


def check_options(
    entries: Mapping[str, type[Sampler] | Sampler], options: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Copy the options, refusing any that no entry would use, before work is spent."""
    for label, given in options.items():
        if label not in entries:
            raise validation.unknown("sampler in the options", label, entries)
        entry = entries[label]
        if isinstance(entry, Sampler):
            raise InvalidArgumentError(f"{label!r} is already built, so it takes no options.")
        if not isinstance(given, Mapping):
            raise InvalidArgumentError(f"The options of {label!r} must be a dictionary.")
        registry.check_option_names(entry, given)
    return {label: dict(given) for label, given in options.items()}


def root_seed(rng: Seed) -> int:
    """Reduce any seed to one integer, which can be recorded and passed again."""
    generator = validation.generator(rng)
    return int(rng if isinstance(rng, int | np.integer) else generator.integers(2**53))


def versions() -> dict[str, str]:
    """Return the versions of the software that results depend on."""
    return {
        "samplerzoo": __version__,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "python": platform.python_version(),
    }


def _stream(seed: int, label: str) -> np.random.Generator:
    key = int.from_bytes(hashlib.sha256(label.encode()).digest()[:8])
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def _resolve(entry: Entry) -> type[Sampler] | Sampler:
    return entry if isinstance(entry, Sampler) else registry.sampler_class(entry)


def _on_target(sampler: Sampler, target: Gaussian) -> Sampler:
    own = sampler.target
    if not (np.array_equal(own.covariance, target.covariance) and np.all(own.mean == target.mean)):
        raise InvalidArgumentError("It was built for another target. Build it for this one.")
    return sampler
