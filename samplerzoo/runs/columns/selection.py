"""Choose variables by name or pattern."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import attrs

from samplerzoo import validation
from samplerzoo._formatting import OUTER_COMMA
from samplerzoo._typing import Patterns
from samplerzoo.errors import InvalidArgumentError

# As in theta[1] and OMEGA(1,1). Stan writes theta.1, z.real for a complex z, and t:1 for a tuple.
_ENTRY = r"(?:\[.*\]|\(.*\))?(?:[.:](?:\d+|real|imag))*"


def _split(patterns: Patterns) -> tuple[str, ...]:
    if patterns is None:
        return ()
    given = patterns
    if isinstance(patterns, str):
        given = [pattern.replace("\\,", ",") for pattern in OUTER_COMMA.split(patterns)]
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

    def chosen(self, names: Sequence[str], omitted: Sequence[str] = ()) -> list[int]:
        """Return the places of the names that are kept, in order.

        Every pattern must match a name, or else exclude an array that was `omitted` already.
        """
        kept = _matches(self.select, names) if self.select else set(range(len(names)))
        kept -= _matches(self.exclude, [*names, *omitted])
        if not kept:
            raise InvalidArgumentError("--select and --exclude leave no variable.")
        return sorted(kept)

    def insists_on(self, name: str) -> bool:
        """Tell whether a name was selected without a wildcard."""
        plain = [pattern for pattern in self.select if not {"*", "?"} & set(pattern)]
        return name in self.select or any(_regex(pattern).fullmatch(name) for pattern in plain)

    def excludes(self, array: str) -> bool:
        """Tell whether a whole array is left out."""
        return any(_regex(pattern).fullmatch(array) for pattern in self.exclude)

    def may_want(self, array: str) -> bool:
        """Tell, before an array is read, whether any of its entries could be selected."""
        stems = [re.split(r"[*?]", pattern)[0] for pattern in self.select or ("",)]
        return any(array.startswith(stem) or stem.startswith(f"{array}[") for stem in stems)


def labels_of(names: tuple[str, ...] | None, dim: int) -> tuple[str, ...]:
    """Return what variables are chosen by: their names, or else the numbers from 0."""
    return names or tuple(map(str, range(dim)))


def _matches(patterns: Iterable[str], names: Sequence[str]) -> set[int]:
    # Messages are printed on one line, so runs of blanks in a name must not matter.
    by_name = defaultdict(list)
    for at, name in enumerate(names):
        by_name[" ".join(name.split())].append(at)
    found: set[int] = set()
    for pattern in patterns:
        places = by_name.get(" ".join(pattern.split()))
        if not places:
            regex = _regex(pattern)
            places = [at for at, name in enumerate(names) if regex.fullmatch(name)]
        if not places:
            raise validation.unknown("variable", pattern, names)
        found.update(places)
    return found


def _regex(pattern: str) -> re.Pattern[str]:
    body = re.sub(r"(?:\\\*)+", ".*", re.escape(pattern)).replace(r"\?", ".")
    return re.compile(body + _ENTRY, re.DOTALL)
