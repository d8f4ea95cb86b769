"""Choose variables by name or pattern."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import attrs

from samplerzoo import validation
from samplerzoo.errors import InvalidArgumentError

Patterns: TypeAlias = str | Iterable[str | int] | None

_OUTER_COMMA = re.compile(r",(?![^\[(]*[\])])")
_ENTRY = r"(?:\[.*\]|\(.*\)|(?:\.\d+)+)?"  # as in theta[1], OMEGA(1,1) and theta.1


def _split(patterns: Patterns) -> tuple[str, ...]:
    if patterns is None:
        return ()
    given = _OUTER_COMMA.split(patterns) if isinstance(patterns, str) else patterns
    if not isinstance(given, Iterable):
        raise InvalidArgumentError(f"Variables are chosen by a list of names, not by {patterns!r}.")
    return tuple(filter(None, (str(pattern).strip() for pattern in given)))


@attrs.frozen
class Selection:
    """Names or patterns to keep, and to leave out.

    In a pattern, ``*`` is any text and ``?`` any letter. Brackets are themselves, and the name of
    an array stands for all its entries.
    """

    select: tuple[str, ...] = attrs.field(default=None, converter=_split)
    exclude: tuple[str, ...] = attrs.field(default=None, converter=_split)

    def __bool__(self) -> bool:
        return bool(self.select or self.exclude)

    def chosen(self, names: Sequence[str]) -> list[int]:
        """Return the places of the names that are kept, in order. Every pattern must match one."""
        kept = _matches(self.select, names) if self.select else set(range(len(names)))
        kept -= _matches(self.exclude, names)
        if not kept:
            raise InvalidArgumentError("--select and --exclude leave no variable.")
        return sorted(kept)

    def insists_on(self, name: str) -> bool:
        """Tell whether a name was selected without a wildcard."""
        plain = [pattern for pattern in self.select if not {"*", "?"} & set(pattern)]
        return name in self.select or any(_regex(pattern).fullmatch(name) for pattern in plain)

    def may_want(self, array: str) -> bool:
        """Tell, before an array is read, whether any of its entries could be selected."""
        stems = [re.split(r"[*?]", pattern)[0] for pattern in self.select or ("",)]
        return any(array.startswith(stem) or stem.startswith(f"{array}[") for stem in stems)


def labels_of(names: tuple[str, ...] | None, dim: int) -> tuple[str, ...]:
    """Return what variables are chosen by: their names, or else the numbers from 0."""
    return names or tuple(map(str, range(dim)))


def flag_value(names: Iterable[str]) -> str:
    """Write names as they would be typed after --select or --exclude."""
    joined = ",".join(names)
    return joined if re.fullmatch(r"[\w.,-]+", joined) else f"'{joined}'"


def _matches(patterns: Iterable[str], names: Sequence[str]) -> set[int]:
    found: set[int] = set()
    for pattern in patterns:
        regex = _regex(pattern)
        places = [at for at, name in enumerate(names) if name == pattern]
        places = places or [at for at, name in enumerate(names) if regex.fullmatch(name)]
        if not places:
            raise validation.unknown("variable", pattern, names)
        found.update(places)
    return found


def _regex(pattern: str) -> re.Pattern[str]:
    body = re.sub(r"(?:\\\*)+", ".*", re.escape(pattern)).replace(r"\?", ".")
    return re.compile(body + _ENTRY, re.DOTALL)
