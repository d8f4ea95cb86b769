"""What has been released keeps working: names, signatures, options and flags.

After adding to the interface, record it with ``python -m tests.test_public_surface``. That only
ever adds to the snapshot, so it cannot hide a removal.
"""

import inspect
import json
from pathlib import Path

import attrs
import click

import samplerzoo as sz
from samplerzoo import registry, testing
from samplerzoo.cli import main
from samplerzoo.testing import strategies
from tests.support import BUILT_IN

SNAPSHOT = Path(__file__).with_name("public_surface.json")
MODULES = [
    *(sz, sz.analysis, sz.bounds, sz.capabilities, sz.linalg, sz.plots, sz.targets, sz.validation),
    *(testing, strategies),
]


def parameters_of(function):
    """Describe each parameter by what a caller may rely on: its position and its default."""
    described = {}
    for place, (name, one) in enumerate(inspect.signature(function).parameters.items()):
        is_plain = isinstance(one.default, int | float | str | tuple | None)
        default = repr(one.default) if is_plain else "optional"
        if one.default is one.empty and one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL):
            default = "required"
        is_positional = one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD)
        described[name] = f"{place if is_positional else 'keyword'}: {default}"
    return {name: text for name, text in described.items() if not name.startswith("_")}


def members_of(cls):
    yield "", parameters_of(cls) if attrs.has(cls) else {}
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = getattr(cls, name, None)
        is_ours = owner.__module__.startswith("samplerzoo") and not name.startswith("_")
        if is_ours and ":meta private:" not in (inspect.getdoc(member) or ""):
            yield f".{name}", parameters_of(member) if inspect.isroutine(member) else {}


def public_names(module):
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    return getattr(module, "__all__", [name for name in own if not name.startswith("_")])


def surface():
    found = {}
    for module in MODULES:
        for name in public_names(module):
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(item) and item.__module__.startswith("samplerzoo"):
                found |= {path + suffix: parameters for suffix, parameters in members_of(item)}
            else:
                found[path] = parameters_of(item) if inspect.isfunction(item) else {}
    for name in BUILT_IN:
        found[f"sampler {name}"] = parameters_of(registry.sampler_class(name).build)
    for name, command in main.commands.items():
        options = [one for one in command.params if isinstance(one, click.Option)]
        found[f"command {name}"] = {
            flag: "switch" if one.is_flag else "value"
            for one in options
            for flag in (*one.opts, *one.secondary_opts)
        }
    return found


def breaks(released, current):
    for name, parameters in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        for key, was in parameters.items():
            if current[name].get(key) != was:
                yield f"{name}: {key} was {was}, and is {current[name].get(key, 'gone')}"
        for key, now in current[name].items():
            if key not in parameters and now.endswith("required"):
                yield f"{name}: {key} is new and required"


def test_nothing_released_is_removed_or_changed():
    assert list(breaks(json.loads(SNAPSHOT.read_text()), surface())) == []


def test_everything_public_is_in_the_snapshot():
    assert list(breaks(surface(), json.loads(SNAPSHOT.read_text()))) == []


def test_each_kind_of_break_is_noticed():
    released = {"f": parameters_of(lambda a, b=1: 0)}
    for changed in (lambda a: 0, lambda a, b=2: 0, lambda a, *, b=1: 0, lambda a, b=1, *, c: 0):
        assert list(breaks(released, {"f": parameters_of(changed)}))
    assert list(breaks(released, {})) == ["f is gone"]
    assert not list(breaks(released, {"f": parameters_of(lambda a, b=1, c=2: 0)}))


if __name__ == "__main__":
    released = json.loads(SNAPSHOT.read_text()) if SNAPSHOT.exists() else {}
    merged = released | {name: now | released.get(name, {}) for name, now in surface().items()}
    lines = [f"{json.dumps(name)}: {json.dumps(merged[name])}" for name in sorted(merged)]
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
