"""What speed costs: the slowing cost against the size of the weights."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import attrs

from samplerzoo import registry
from samplerzoo._formatting import number, paragraph
from samplerzoo._immutable import fills_in_new_fields
from samplerzoo._progress import progress_bar
from samplerzoo._typing import Seed
from samplerzoo.comparison.evaluation import failure_fields, price
from samplerzoo.comparison.lineup import Entry, check_options, label_entries, root_seed
from samplerzoo.comparison.same_damping import realize_on_terms
from samplerzoo.dynamics.chain import LinearChain
from samplerzoo.errors import InvalidArgumentError
from samplerzoo.measures.bias import is_biased
from samplerzoo.measures.slowing import slowing_cost
from samplerzoo.sampler import Sampler, require_gaussian
from samplerzoo.targets.gaussian import Gaussian
from samplerzoo.trace import Trace


@fills_in_new_fields
@attrs.frozen(kw_only=True)
class FrontierPoint:
    """One network. `option` and `value` say what was varied, and the rest is as in `Result`."""

    sampler: str
    option: str | None = None
    value: float | None = None
    status: Literal["ok", "skipped", "failed"] = "ok"
    message: str = ""
    slowing_cost: float | None = None
    weight_norm: float | None = None
    noise_trace: float | None = None
    biased: bool = False
    damping: float | None = None


@attrs.frozen(repr=False)
class Frontier:
    """The points of every curve, in the order computed. Iterate over it, or print it."""

    points: tuple[FrontierPoint, ...]

    def __iter__(self) -> Iterator[FrontierPoint]:
        return iter(self.points)

    def to_records(self) -> list[dict[str, Any]]:
        """Return a flat dictionary for each point, ready for pandas."""
        return [attrs.asdict(point) for point in self.points]

    def __repr__(self) -> str:
        from tabulate import tabulate

        rows = [
            [
                point.sampler + " (biased)" * point.biased,
                f"{point.option}={point.value:g}" if point.option else "",
                *(
                    point.status if figure is None else number(figure)
                    for figure in (point.slowing_cost, point.weight_norm, point.damping)
                ),
            ]
            for point in self.points
        ]
        headers = ["sampler", "setting", "slowing cost", "|W|_F", "damping"]
        align = ["left"] * 2 + ["right"] * 3 if rows else None
        notes = dict.fromkeys(f"{p.sampler}: {p.message}" for p in self.points if p.message)
        table = tabulate(rows, headers, disable_numparse=True, colalign=align)
        return "\n".join([table, *map(paragraph, notes)])


def frontier(
    target: Gaussian,
    samplers: Entry | Iterable[Entry] | Mapping[str, Entry] | None = None,
    *,
    l2: Sequence[float] = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0),
    vary: Mapping[str, tuple[str, Sequence[float]]] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    rng: Seed = 0,
    equal_damping: bool = False,
) -> Frontier:
    """Trace ψ against ‖W‖_F: a curve for each sampler that takes `l2`, a point for other networks.

    Along a curve the seed stays the same, and a sampler that takes `warm_start` begins from its
    last network. Samplers without weights are left out.

    Parameters
    ----------
    target, samplers, options, rng
        As for :func:`compare`.
    l2 : sequence of float
        The prices of the weights, taken from the lowest up.
    vary : mapping, optional
        Another option to vary for a sampler, as in ``{"random-skew": ("scale", [0.1, 1])}``.
    equal_damping : bool
        Give the network at every point a damping of 1, as :func:`compare` does. A point that has
        another damping says why in its message.

    Returns
    -------
    Frontier
        A network that could not be built is a point with its reason.

    Raises
    ------
    InvalidArgumentError
        If a sampler's name or an option is unknown, or there are no values to try.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> cheap, dear = sz.frontier(sz.targets.equicorrelated(3, 0.5), "optimal-skew", l2=[0.1, 10])
    >>> cheap.slowing_cost < dear.slowing_cost and cheap.weight_norm > dear.weight_norm
    True
    """
    require_gaussian(target)
    seed, vary = root_seed(rng), vary or {}
    entries = label_entries(samplers)
    fixed = check_options(entries, options or {})
    varied = check_options(entries, {label: dict([pair]) for label, pair in vary.items()})
    points: list[FrontierPoint] = []
    with progress_bar("frontier", len(entries)) as advance:
        for label, entry in entries.items():
            if isinstance(entry, Trace):
                continue
            known = {} if isinstance(entry, Sampler) else registry.option_defaults(entry)
            settings = fixed.get(label, {})
            if label in varied:
                ((option, values),) = varied[label].items()
                steps = [{option: value} for value in values]
            elif "l2" in known and "l2" not in settings and settings.get("weight_budget") is None:
                steps = [{"l2": value} for value in sorted(l2)]
            else:
                steps = [{}]
            if not steps:
                raise InvalidArgumentError(f"There are no values to try for {label!r}.")
            if isinstance(entry, Sampler) or not issubclass(entry, LinearChain):
                points += _curve(label, entry, target, settings, steps, seed, equal_damping)
            advance()
    return Frontier(tuple(points))


def _curve(
    label: str,
    entry: type[Sampler] | Sampler,
    target: Gaussian,
    settings: dict[str, Any],
    steps: list[dict[str, float]],
    seed: int,
    equal_damping: bool,
) -> Iterator[FrontierPoint]:
    warm = not isinstance(entry, Sampler) and "warm_start" in registry.option_defaults(entry)
    for step in steps:
        option, value = next(iter(step.items()), (None, None))
        point = FrontierPoint(sampler=label, option=option, value=value)
        try:
            sampler, remark = realize_on_terms(
                label, entry, target, settings | step, seed, equal_damping
            )
            if not price(sampler):
                return
            point = attrs.evolve(
                point,
                message=remark,
                slowing_cost=float(slowing_cost(sampler)),
                biased=is_biased(sampler),
                **price(sampler),
            )
            settings = settings | {"warm_start": sampler} if warm else settings
        except (Exception, SystemExit) as error:
            point = attrs.evolve(point, **failure_fields(error, entry))
        yield point
