"""The outcome of comparing samplers, and its exports."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs

from samplerzoo import validation
from samplerzoo._immutable import fills_in_new_fields
from samplerzoo.comparison import tables, verdict
from samplerzoo.comparison.result import RECORDED, Clock, Result
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.sampler import Sampler
from samplerzoo.targets.gaussian import Gaussian


class _UnknownRowError(InvalidArgumentError, KeyError):
    __str__ = Exception.__str__  # KeyError would put the message in quotes


def _ranked(results: Iterable[Result]) -> tuple[Result, ...]:
    def place(result: Result) -> tuple[int, bool, float]:
        order = ["ok", "skipped", "failed"].index(result.status)
        if result.gradients_per_step is not None:  # which counts a bias for what it is worth
            return order, False, result.gradients_to_precision or math.inf
        return order, result.biased, result.slowing_cost or 0.0

    return tuple(sorted(results, key=place))


@attrs.frozen
class Advice:
    """What a comparison says about the run that its target was fitted to.

    Attributes
    ----------
    paragraphs : tuple of str
        The verdict of the run's score, and then how well a Gaussian describes it.
    trusts_the_fit : bool
        Whether a sampler that wins on the fit is worth trying on the real posterior.
    """

    paragraphs: tuple[str, ...]
    trusts_the_fit: bool


@fills_in_new_fields
@attrs.frozen(eq=False, repr=False, kw_only=True)
class Comparison:
    """Samplers in ranked order. Index it by a sampler's name, iterate over it, or print it.

    Attributes
    ----------
    target : Gaussian
    results : tuple of Result
        The fastest first, then any that skipped or failed. Per time, those that are biased come
        after those that are not.
    samplers : mapping
        The samplers that were built, by the label of their row.
    options : mapping
        The options given for each sampler.
    duration, dt : float
        Where the estimation errors were taken.
    seed : int
        Pass it as `rng` to repeat the comparison.
    versions : mapping
        Of the software that computed it.
    per : {"time", "gradient"}
        The clock of the ranking.
    bias_tolerance : float or None
        The bias that was accepted.
    synaptic_time_constant : float or None
        The synapse for which every network was built.
    equal_damping : bool
        Whether every network that can was given a damping of 1.
    source : str
        Where the target came from, and any repair made to it. The command fills it in.
    advice : object or None
        If the target was fitted to a run, its ``paragraphs`` are those that open the verdict.
    """

    target: Gaussian
    results: tuple[Result, ...] = attrs.field(converter=_ranked)
    samplers: Mapping[str, Sampler]
    options: Mapping[str, Mapping[str, Any]]
    duration: float
    dt: float
    seed: int
    versions: Mapping[str, str]
    source: str = ""
    per: Clock = "time"
    bias_tolerance: float | None = None
    advice: Advice | None = None
    synaptic_time_constant: float | None = None
    equal_damping: bool = False
    # Other names by which a row can be looked up: one that its class inherits, or its class's own.
    _aliases: Mapping[str, str] = attrs.field(default={}, alias="_aliases")

    @property
    def best(self) -> Result | None:
        """The fastest sampler that is not biased, or per gradient, that reaches the precision.

        Per gradient on the fit to a run, samplers that need a Gaussian are passed over.
        """
        if self.per == "gradient":
            return next(iter(verdict.contenders(self)), None)
        return next((row for row in self.results if row.status == "ok" and not row.biased), None)

    @property
    def verdict(self) -> str:
        """Which sampler wins, by how much and at what price, with any caveat that applies."""
        return " ".join(verdict.paragraphs(self))

    def __getitem__(self, name: str) -> Result:
        for label in (name, self._aliases.get(name)):
            for result in self.results:
                if result.sampler == label:
                    return result
        labels = [result.sampler for result in self.results]
        raise _UnknownRowError(str(validation.unknown("sampler", name, labels)))

    def __contains__(self, name: object) -> bool:
        return any(result.sampler == name for result in self.results)

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def to_records(self) -> list[dict[str, Any]]:
        """Return a flat dictionary for each row, in ranked order, ready for pandas."""
        return [result.to_record() for result in self.results]

    def to_json(self) -> str:
        """Return a JSON object with the verdict, the settings and the records as ``"results"``."""
        document = {
            "verdict": self.verdict,
            "target": {"dim": self.target.dim, "names": self.target.names, "source": self.source},
            "per": self.per,
            "bias_tolerance": self.bias_tolerance,
            "synaptic_time_constant": self.synaptic_time_constant,
            "equal_damping": self.equal_damping,
            "duration": self.duration,
            "dt": self.dt,
            "seed": self.seed,
            "options": _plain(self.options),
            "versions": self.versions,
            "results": self.to_records(),
        }
        return json.dumps(document, indent=2, allow_nan=False)

    def to_csv(self) -> str:
        """Return :meth:`to_records` as CSV text.

        Text that a spreadsheet would run as a formula gets an apostrophe in front.
        """
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(RECORDED)
        writer.writerows(map(_inert, record.values()) for record in self.to_records())
        return buffer.getvalue()

    def __repr__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self)


class ComparisonInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped :func:`compare`. Its attribute `comparison` holds the finished rows."""

    def __init__(self, comparison: Comparison) -> None:
        super().__init__(f"These rows were finished:\n\n{comparison}")
        self.comparison = comparison


def _plain(value: Any) -> Any:
    """Describe in words whatever JSON cannot hold, such as infinity or a function."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or value is None or isinstance(value, str | int) else repr(value)


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    runs = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return ("'" * runs + cell).replace("\r", " ")
