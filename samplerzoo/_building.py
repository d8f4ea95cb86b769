"""Build a subclass with a `build` that was written for its parent, and that knows nothing of it.

A line in the subclass with the name of an option is the new default of that option. A subclass
whose `__init__` computes the matrices has no use for a built-in sampler's `build`, and gets the
default one. A `build` that the author wrote is always called.
"""

import functools
import inspect
import itertools
import numbers
from collections.abc import Callable
from typing import Any

import attrs

from samplerzoo._authorship import authors_classes, is_built_in, signature_of
from samplerzoo._settings import class_settings, declared, is_ordinary, required_fields
from samplerzoo.errors import InvalidArgumentError, describe, warn

_Way = tuple[Callable[..., Any], dict[str, Any]]  # a build, and the lines that it is given


class _Adapter:
    """Lets a direct call of an inherited `build` do what ``samplerzoo.build`` does.

    It holds a built-in sampler's own method, or nothing, and then leads to the parent's.
    """

    def __init__(self, method: Any = None) -> None:
        self.method = method

    def __get__(self, instance: object, cls: type) -> Any:
        place = next(at for at, one in enumerate(cls.__mro__) if vars(one).get("build") is self)
        parent = next(filter(_own_build, cls.__mro__[place:]))
        inherited = _bound(parent, cls)
        if _heir(cls, parent) is None:
            return inherited

        @functools.wraps(inherited)
        def adapted(target: Any, *args: Any, **options: Any) -> Any:
            return built(cls, (target, *args), options, parent)[0]

        adapted.__func__ = getattr(inherited, "__func__", inherited)  # type: ignore[attr-defined]
        return adapted


def allow_direct_calls(cls: Any) -> None:
    """Give an adapter to a built-in sampler, or to a class with lines below an author's `build`."""
    parent = _builder(cls)
    is_its_own = _own_build(cls) is not None
    if is_its_own and is_built_in(cls):
        cls.build = _Adapter(_own_build(parent))
    elif not is_its_own and parent in authors_classes(cls):
        below = cls.__mro__[: cls.__mro__.index(parent)]
        names = {name for one in below for name in vars(one) if not name.startswith("_")}
        names.difference_update(class_settings(cls))
        if any(declared(cls, name, attrs.NOTHING) is not attrs.NOTHING for name in names):
            cls.build = _Adapter()


def _builder(cls: type) -> type:
    """Return the class in whose body the `build` of this one was written."""
    return next(filter(_own_build, cls.__mro__))


def built(
    cls: type, args: tuple[Any, ...], options: dict[str, Any], parent: type | None = None
) -> tuple[Any, dict[str, Any]]:
    """Return the sampler from the first way that can take its arguments, and the lines used."""
    parent = parent or _builder(cls)
    stream = getattr(options.get("rng"), "bit_generator", None)
    state, errors = getattr(stream, "state", None), []
    for build, lines in _ways(cls, parent):
        try:
            sampler = build(*args, **lines | options)
        except (TypeError, InvalidArgumentError) as error:
            errors.append(error)
            if stream:
                stream.state = state
            continue
        if errors and build == _default_build(cls):
            warn(
                f"{parent.__name__}.build could not build {cls.__name__} ({describe(errors[0])}), "
                f"so the options went straight to its __init__. Give {cls.__name__} its own build."
            )
        return sampler, lines
    raise errors[0]


def parameters(cls: type) -> dict[str, inspect.Parameter]:
    """List what a class is built from, beside the target and `rng`, with the defaults in force."""
    found: dict[str, inspect.Parameter] = {}
    for build, lines in _ways(cls, _builder(cls)):
        only_calls_the_constructor = getattr(build, "__module__", "").startswith("samplerzoo.")
        signature = signature_of(cls if only_calls_the_constructor else build)
        for name, one in list(signature.parameters.items())[1:]:
            found.setdefault(name, one.replace(default=lines.get(name, one.default)))
    found.pop("rng", None)
    return found


def _ways(cls: type, parent: type) -> list[_Way]:
    """List the ways to try. Where a signature leaves doubt, there is more than one."""
    inherited, heir = _bound(parent, cls), _heir(cls, parent)
    if heir is None:
        return [(inherited, {})]
    lines = {}
    for name, option in signature_of(inherited).parameters.items():
        line, parents = (declared(one, name, attrs.NOTHING) for one in (heir, parent))
        is_an_option = option.default is not option.empty and name != "rng"
        if is_an_option and line is not attrs.NOTHING and line is not parents:
            lines[name] = line
    # A line that is refused, and is not even a number, may share the option's name by chance.
    numeric = {name: line for name, line in lines.items() if isinstance(line, numbers.Number)}
    ways = [(inherited, lines)]
    if len(numeric) < len(lines):
        ways.append((inherited, numeric))
    if not is_ordinary(heir) or is_ordinary(parent):
        return ways
    needed, default = required_fields(parent), (_default_build(cls), dict[str, Any]())
    own = list(signature_of(heir).parameters.values())
    if _passes_on(needed, own):
        return ways
    if not is_built_in(parent):
        return [*ways, default]
    matrices = own[1 : len(needed)]
    has_room = [one.default is None or one.default is one.empty for one in matrices]
    return [default, *ways] if sum(has_room) == len(needed) - 1 else [default]


def _own_build(cls: type) -> Any:
    method = vars(cls).get("build")
    return method.method if isinstance(method, _Adapter) else method


def _bound(parent: type, cls: type) -> Any:
    method = _own_build(parent)
    return method.__get__(None, cls) if hasattr(method, "__get__") else method


def _heir(cls: type, parent: type) -> type | None:
    """Return the last subclass that inherits the parent's `build` with no other in between."""
    below = reversed(cls.__mro__[: cls.__mro__.index(parent)])
    heirs = itertools.takewhile(lambda one: not _own_build(one), below)
    subclasses = [one for one in heirs if issubclass(one, parent) and attrs.has(parent)]
    return subclasses[-1] if subclasses else None


def _default_build(cls: type) -> Any:
    root = [base for base in cls.__mro__ if "build" in vars(base) and attrs.has(base)][-1]
    return _bound(root, cls)


def _passes_on(needed: list[str], own: list[inspect.Parameter]) -> bool:
    """Tell an `__init__` that surely takes its parent's arguments from one that may make them."""
    kinds, leading = {one.kind for one in own}, own[: len(needed)]
    if len(needed) == 1 or inspect.Parameter.VAR_POSITIONAL in kinds:
        return True
    are_required = [one.default is one.empty and one.kind < one.KEYWORD_ONLY for one in leading]
    are_renamed = sum(are_required) == len(needed) and inspect.Parameter.VAR_KEYWORD in kinds
    return are_renamed or set(needed[1:]) <= {one.name for one in own}
