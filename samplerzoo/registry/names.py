"""Samplers by name."""

import functools
import inspect
from collections.abc import Iterable
from inspect import Parameter
from typing import Any, TypeVar

import attrs

from samplerzoo import _building, validation
from samplerzoo._authorship import annotations_of, line_that_declares
from samplerzoo._formatting import listed
from samplerzoo._settings import is_ordinary
from samplerzoo._subclassing import refuse_dataclass
from samplerzoo._typing import Seed
from samplerzoo._unused_lines import check_built
from samplerzoo.dynamics.base import LinearDynamics
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError, PluginError
from samplerzoo.registry.discovery import Offer, check_class, discover, name_taken
from samplerzoo.sampler import Sampler, require_gaussian, require_sampler
from samplerzoo.targets.gaussian import Gaussian

SYNAPSE = "synaptic_time_constant"  # the name of the option, the attribute and the row's field

_Class = TypeVar("_Class", bound=type[Sampler])
_registered: dict[str, Offer] = {}


@functools.cache
def _installed() -> tuple[dict[str, Offer], list[str]]:
    return discover()


def offers() -> dict[str, Offer]:
    """Return every sampler by name, with its source."""
    return _installed()[0] | _registered


def register(cls: _Class) -> _Class:
    """Add a sampler class to this process's zoo, with no packaging. It also works as a decorator.

    Registering a name again replaces the class, so that a notebook cell can be rerun. The name of
    an installed sampler cannot be taken.

    Parameters
    ----------
    cls : type
        A concrete subclass of :class:`Sampler`, with a class attribute `name`.

    Returns
    -------
    type
        The same class.

    Raises
    ------
    PluginError
        If the class is not such a subclass, or an installed sampler has its name.
    """
    name, installed = check_class(cls).name, _installed()[0]
    if name in installed and installed[name].sampler is not cls:
        raise name_taken(name, installed[name])
    _registered[name] = Offer(cls, "registered at run time")
    return cls


def unregister(name: str) -> None:
    """Undo :func:`register`.

    Parameters
    ----------
    name : str
        The name of the sampler to remove.

    Raises
    ------
    InvalidArgumentError
        If no sampler of that name was added with :func:`register`.
    """
    if _registered.pop(name, None) is None:
        raise validation.unknown("run-time sampler", name, _registered)


def available() -> list[str]:
    """Return the names of the registered samplers.

    Returns
    -------
    list of str
        The names that :func:`build` takes: built-in samplers, then those of installed plugins, then
        those added with :func:`register`.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> "langevin" in sz.available()
    True
    """
    return list(offers())


def plugin_problems() -> list[str]:
    """Describe each plugin that failed to load, offers nothing or asks for a name in use.

    Returns
    -------
    list of str
        One message for each problem. It is empty if every plugin loaded.
    """
    return list(_installed()[1])


def build(
    name: str | type[Sampler], target: Gaussian, *, rng: Seed = None, **options: Any
) -> Sampler:
    """Build a sampler for a target.

    Parameters
    ----------
    name : str or type
        A name from :func:`available`, or a `Sampler` subclass.
    target : Gaussian
        The distribution to sample.
    rng : seed or Generator, optional
        The source of any randomness in the construction, such as an optimiser's starting point.
    **options
        The sampler's own options, which ``samplerzoo list`` shows.

    Returns
    -------
    Sampler

    Raises
    ------
    InvalidArgumentError
        If the name or an option is unknown, or an option's value cannot be used.
    InvalidTargetError
        If `target` is not a :class:`Gaussian`.
    SkipSampler
        If the sampler does not apply to this target.
    ConvergenceError
        If the sampler is found by an optimiser, which did not reach a valid one.
    PluginError
        If the class's own ``build`` does not return a sampler.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> target = sz.Gaussian([[2.0, 1.0], [1.0, 2.0]])
    >>> sampler = sz.build("langevin", target, noise_std=0.5)
    >>> sampler.stationary_covariance().round(6).tolist()
    [[2.0, 1.0], [1.0, 2.0]]
    """
    cls = sampler_class(name)
    check_option_names(cls, options)
    arguments = {"rng": validation.generator(rng), **options}
    built: object
    built, lines = _building.built(cls, (require_gaussian(target),), arguments)
    if not isinstance(built, Sampler):
        raise PluginError(f"{cls.__name__}.build must return a sampler, but returned {built!r}.")
    require_sampler(built)
    if isinstance(built, cls):
        check_built(built, asked={*arguments, *lines})
    if isinstance(built, LinearDynamics) and not built.options:
        object.__setattr__(built, "options", options)  # for a plugin that does not record them
    return built


def sampler_class(sampler: str | type[Sampler]) -> type[Sampler]:
    """Look up a name. A class stands for itself."""
    if inspect.isclass(sampler) and issubclass(sampler, Sampler):
        return sampler
    if not isinstance(sampler, str):
        raise InvalidArgumentError(f"Expected a sampler's name or class, not {sampler!r}.")
    if sampler not in offers():
        error = validation.unknown("sampler", sampler, available())
        if not offers():
            raise InvalidArgumentError(" ".join([str(error), *plugin_problems()]))
        if plugin_problems():
            raise InvalidArgumentError(f"{error} A plugin has a problem: see `samplerzoo list`.")
        raise error
    return offers()[sampler].sampler


def own_name(sampler: type[Sampler] | Sampler) -> str:
    """Return what to call a class or a sampler. An inherited name would not say which it is."""
    cls = sampler if inspect.isclass(sampler) else type(sampler)
    name = getattr(sampler, "name", None)
    if "name" not in vars(cls) and name == getattr(cls, "name", None):
        name = None
    return name if isinstance(name, str) and name else cls.__name__


def summary_line(cls: type) -> str:
    """Return the first line of a sampler's own docstring, if it has one."""
    return (cls.__doc__ or "").strip().partition("\n")[0]


def option_defaults(cls: type[Sampler]) -> dict[str, Any]:
    """Return the options that a sampler names, with their defaults."""
    return {
        parameter.name: parameter.default
        for parameter in _parameters(cls)
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def takes_option(cls: type[Sampler], name: str) -> bool:
    """Tell whether a sampler names this option, or takes any."""
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in _parameters(cls))
    return takes_any or name in option_defaults(cls)


def check_option_names(cls: type[Sampler], names: Iterable[str]) -> None:
    """Refuse an option that the sampler does not take."""
    refuse_dataclass(cls)
    known = option_defaults(cls)
    for name in names:
        if not takes_option(cls, name):
            reason = _why_not_an_option(cls, name)
            if reason:
                raise InvalidArgumentError(reason)
            raise validation.unknown(f"{getattr(cls, 'name', cls.__name__)} option", name, known)


def why_no_synapse(cls: type[Sampler]) -> str:
    """Say why a class cannot be built for a synapse. The reason is empty if it can."""
    # Every network inherits a field of this name, which is no sign of a design for a synapse.
    if (is_ordinary(cls) or _has_build(cls)) and SYNAPSE in option_defaults(cls):
        return ""
    if issubclass(cls, LinearNetwork):
        return "It has no design for a synapse."
    return "It is not a network, so it has no synapse."


def _why_not_an_option(cls: type[Sampler], name: str) -> str:
    """Explain a name that the class, or another network, does have."""
    start = f"{name} is not an option of {getattr(cls, 'name', cls.__name__)}"
    declared = next((base for base in cls.__mro__ if name in annotations_of(base)), None)
    if name == SYNAPSE and declared in (None, LinearNetwork):
        designed = [key for key, offer in offers().items() if not why_no_synapse(offer.sampler)]
        others = f" These can be built for one: {', '.join(designed)}." if designed else ""
        return f"{start}. {why_no_synapse(cls)}{others}"
    if declared is None or name.startswith("_") or name in ("target", "options", "convergence"):
        return ""
    if name == "time_constants" and declared is LinearNetwork:
        own = [key for key in option_defaults(cls) if "time_constant" in key]
        takes = f" It does take {listed(own)}." if own else ""
        return (
            f"{start}, whose weights are designed for its own time constants.{takes} To give "
            "others to a network with no synapse, and get the weights that keep its dynamics, use "
            "samplerzoo.LinearNetwork.from_drift(target, network.drift, network.diffusion, "
            "time_constants=...)."
        )
    field, method = attrs.fields_dict(cls).get(name), "build()" if _has_build(cls) else "__init__"
    if field and not field.init:
        return ""
    # Our own remaining fields only price a step or plan a run. A plugin's may have been used to
    # compute the others, which attrs.evolve would leave as they were.
    if is_ordinary(cls) or (field and not declared.__module__.startswith("samplerzoo.")):
        return f"{start}, whose {method} does not take it. Add it there as a keyword."
    if field:
        return (
            f"{start}, whose build() does not take it. To change it afterwards, use "
            f"attrs.evolve(sampler, {name}=...)."
        )
    if "ClassVar" in str(annotations_of(declared)[name]):
        return (
            f"{start}, but an attribute of its class. Write `{name} = ...` in the class body, or "
            "in that of a subclass."
        )
    if "__attrs_attrs__" in vars(declared):  # attrs annotates a cached property too
        return ""
    return (
        f"{start}, because {declared.__name__} is not an attrs class. Put "
        f"@attrs.frozen(eq=False) above it.{line_that_declares(declared, name)}"
    )


def _has_build(cls: type[Sampler]) -> bool:
    return not cls.build.__module__.startswith("samplerzoo.")


def _parameters(cls: type[Sampler]) -> list[Parameter]:
    """List what `build` takes after the target, or the constructor if `build` only calls that."""
    parameters = _building.parameters(cls)
    for name in () if _has_build(cls) else getattr(cls, "_options_of_the_base", ()):
        default = attrs.fields_dict(cls)[name].default
        parameters.setdefault(name, Parameter(name, Parameter.KEYWORD_ONLY, default=default))
    return list(parameters.values())
