"""Build and measure several samplers on one target."""

import platform
import time
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
import scipy

from samplerzoo import comparison, registry
from samplerzoo._progress import announce, progress_bar
from samplerzoo._typing import Seed
from samplerzoo._version import __version__
from samplerzoo.comparison.evaluation import check_countable, failure_fields, row_of_a_sampler
from samplerzoo.comparison.lineup import (
    Entry,
    OwnNames,
    Resolved,
    check_options,
    inherited_names,
    label_entries,
    root_seed,
    unused_label,
    with_cautious_rows,
)
from samplerzoo.comparison.ranking import Comparison, ComparisonInterrupted
from samplerzoo.comparison.result import Clock, Result, Yardstick
from samplerzoo.comparison.same_damping import realize_on_terms
from samplerzoo.comparison.same_synapse import check_synapse, synapse_of, synapse_option
from samplerzoo.errors import ConvergenceError
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace


def compare(
    target: Gaussian | Trace | Any,
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    rng: Seed = 0,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    duration: float = 10.0,
    dt: float = 0.1,
    per: Clock = "time",
    bias_tolerance: float | None = None,
    synaptic_time_constant: float | None = None,
    equal_damping: bool = False,
) -> Comparison:
    """Rank samplers on a target. One that skips or fails becomes a row with its reason.

    Parameters
    ----------
    target : Gaussian, or a Trace or sampler's result
        For a run, the samplers are compared on a Gaussian fitted to it, and per gradient the run is
        a row too. The verdict then opens with that of :func:`score`, and recommends only what can
        be run on the real posterior. So it does if the target is the fit to one of the `samplers`.
    samplers : sequence or mapping, optional
        Registered names, classes, samplers already built for this target, or runs of your own,
        in any form that :func:`load_trace` takes in memory.
        A mapping gives each a label. The default is all that are registered.
    rng : seed or Generator
        Each row gets a stream keyed by its label, so adding a sampler changes no other row.
    options : mapping, optional
        Build options by label, such as ``{"optimal-skew": {"l2": 0.3}}``.
    duration, dt : float
        Where the estimation errors are taken, in units of τ_m.
    per : {"time", "gradient"}
        Rank by the slowing cost, on a circuit's clock, or by :func:`gradients_to_precision`, on a
        computer's. Networks and exact flows have no place on the second, and skip.
    bias_tolerance : float, optional
        The relative error of a variance that you accept along any direction, and the error of the
        mean in standard deviations. Samplers within it are not ranked as biased.
    synaptic_time_constant : float, optional
        Build every network for this synapse, in units of τ_m. Samplers that cannot be, skip.
        Speed-ups are still over Langevin with no synapse.
    equal_damping : bool
        Set each network's ``noise_std`` so that its :func:`~samplerzoo.analysis.damping` is 1, to
        within 5%, and give speed-ups over Langevin with that damping. A network keeps its row if it
        cannot get there, is already built, or has its noise set, and the verdict then names it.
        Chains are left alone.

    Returns
    -------
    Comparison
        Print it for the verdict and the tables, or index it by a sampler's name.

    Raises
    ------
    InvalidArgumentError
        If a sampler's name or one of its options is unknown. Nothing has been built by then.
    ComparisonInterrupted
        On Ctrl-C. It is a ``KeyboardInterrupt`` that carries the finished rows.

    References
    ----------
    Hennequin, Aitchison and Lengyel (2014). Fast sampling for Bayesian inference in neural
    circuits. arXiv:1404.3521.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.targets.equicorrelated(3, 0.9)
    >>> comparison = sz.compare(target, ["langevin", "gibbs", "cholesky"])
    >>> comparison.best.sampler, round(comparison.best.speedup)
    ('cholesky', 28)
    """
    if isinstance(target, Gaussian):
        gaussian, run = target, None
    else:
        gaussian, run = comparison.fit.target_and_run(target)
    entries = label_entries(samplers, gaussian.dim)
    may_name_themselves, aliases = isinstance(entries, OwnNames), inherited_names(entries)
    is_listed = any(entry is run for entry in entries.values())
    lacks_a_row = per == "gradient" and not is_listed
    if run is not None and lacks_a_row and not isinstance(target, comparison.fit.FittedRun):
        entries[unused_label("run", entries)] = run
    yardstick = Yardstick(duration, dt, per, bias_tolerance, bool(equal_damping))
    if run is None and any(isinstance(entry, Trace) for entry in entries.values()):
        run = comparison.fit.run_behind(gaussian, entries.values())
    options = {aliases.get(label, label): given for label, given in (options or {}).items()}
    if run is not None:
        check_options(with_cautious_rows(entries, {})[0], options)
        entries, options = with_cautious_rows(entries, options)
    settings = check_options(entries, options)
    synapse = check_synapse(synaptic_time_constant, per, settings)
    advice = None if run is None else comparison.fit.advise(run)
    seed = root_seed(rng)
    results: list[Result] = []
    built: dict[str, Sampler] = {}

    def so_far() -> Comparison:
        return Comparison(
            target=gaussian,
            advice=advice,
            results=results,
            samplers=built,
            options={aliases.get(label, label): given for label, given in settings.items()},
            duration=float(duration),
            dt=float(dt),
            seed=seed,
            per=per,
            bias_tolerance=None if bias_tolerance is None else float(bias_tolerance),
            synaptic_time_constant=synapse,
            equal_damping=yardstick.equal_damping,
            versions=versions(),
            _aliases=aliases,
        )

    try:
        with progress_bar("comparing", len(entries)) as advance:
            for label, entry in entries.items():
                given = settings.get(label, {})
                result, sampler = build_and_measure(
                    label, entry, gaussian, given, seed, yardstick, synapse
                )
                if sampler is not None:
                    if may_name_themselves and _names_itself(sampler, entry):
                        taken = {*entries, *built} - {label}
                        name = unused_label(registry.own_name(sampler), taken)
                        aliases |= {old: name for old in aliases if aliases[old] == label}
                        aliases[label], result = name, attrs.evolve(result, sampler=name)
                    built[result.sampler] = sampler
                results.append(result)
                advance()
    except KeyboardInterrupt:
        raise ComparisonInterrupted(so_far()) from None
    return so_far()


def _names_itself(sampler: Sampler, entry: Resolved) -> bool:
    """Tell whether a class gave a sampler a name as it was built, which its label cannot know."""
    return sampler is not entry and registry.own_name(sampler) != registry.own_name(type(sampler))


def build_and_measure(
    label: str,
    entry: Resolved,
    target: Gaussian,
    options: Mapping[str, Any],
    seed: int,
    yardstick: Yardstick,
    synapse: float | None = None,
) -> tuple[Result, Sampler | None]:
    """Build one sampler unless it is built, and measure it. Any failure is a result too."""
    try:
        if synapse is not None:
            options = {**options, **synapse_option(entry, synapse)}
        if isinstance(entry, Trace):
            return comparison.fit.row_of_a_run(label, entry, target, yardstick), None
        check_countable(entry, yardstick)
        announce(f"{label}: building")
        began = time.perf_counter()
        sampler, remark = realize_on_terms(
            label, entry, target, options, seed, yardstick.equal_damping
        )
        seconds = None if sampler is entry else time.perf_counter() - began
        row = row_of_a_sampler(label, sampler, options, yardstick)
        message = " ".join(filter(None, [row.message, remark]))
        return attrs.evolve(row, build_seconds=seconds, message=message), sampler
    except (Exception, SystemExit) as error:
        mismatch = error.mismatch if isinstance(error, ConvergenceError) else None
        if mismatch is not None and not np.isfinite(mismatch):
            mismatch = None
        return Result(
            sampler=label,
            covariance_mismatch=mismatch,
            synaptic_time_constant=synapse_of(entry, options),
            **failure_fields(error, entry),
        ), None


def versions() -> dict[str, str]:
    """Return the versions of the software that results depend on."""
    return {
        "samplerzoo": __version__,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "python": platform.python_version(),
    }
