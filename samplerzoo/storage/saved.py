"""Keep networks, chains and comparisons."""

import contextlib
from pathlib import Path, PurePath
from typing import Any

import attrs
import numpy as np

from samplerzoo import registry
from samplerzoo._settings import is_ordinary
from samplerzoo._typing import Array, StrPath
from samplerzoo.analysis.rounding import QuantizedNetwork
from samplerzoo.comparison.ranking import Advice, Comparison
from samplerzoo.comparison.result import Result, Yardstick
from samplerzoo.comparison.same_synapse import synapse_of
from samplerzoo.dynamics.blocks import Blocks, packed, unpacked
from samplerzoo.dynamics.chain import LinearChain
from samplerzoo.dynamics.convergence import Convergence
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import FileError, InvalidArgumentError, LimitError, describe, warn
from samplerzoo.registry.names import SYNAPSE
from samplerzoo.sampler import Sampler
from samplerzoo.storage.archive import read_archive, write_archive
from samplerzoo.targets.gaussian import Gaussian, as_fields, from_fields
from samplerzoo.targets.model import LinearGaussianModel
from samplerzoo.trace import Trace
from samplerzoo.validation import read_only


@attrs.frozen(eq=False, repr=False)
class SavedNetwork(LinearNetwork):
    """A network whose plugin is absent. It keeps its name, its mean and all that was saved."""

    name: str = attrs.field(kw_only=True)  # type: ignore[misc]
    saved: dict[str, Any] = attrs.field(kw_only=True)

    def stationary_mean(self) -> Array:
        return read_only(self.saved["mean"])


@attrs.frozen(eq=False, repr=False)
class SavedChain(LinearChain):
    """The same for a chain."""

    name: str = attrs.field(kw_only=True)  # type: ignore[misc]
    saved: dict[str, Any] = attrs.field(kw_only=True)

    def stationary_mean(self) -> Array:
        return read_only(self.saved["mean"])


_KINDS: dict[str, tuple[Any, Any]] = {
    "network": (LinearNetwork, SavedNetwork),
    "chain": (LinearChain, SavedChain),
}
_SETTINGS = (
    "options",
    "duration",
    "dt",
    "seed",
    "versions",
    "source",
    "per",
    "bias_tolerance",
    "synaptic_time_constant",
    "equal_damping",
)
# What version 5 wrote in the rows to which a comparison could not give its synapse.
_LEFT_WITHOUT_THE_SYNAPSE = (
    "It was not built for this synapse.",
    "It has no design for a synapse.",
    "It is not a network, so it has no synapse.",
)


def save(item: Sampler | Comparison, path: StrPath) -> None:
    """Write a network, a chain or a comparison to a file that NumPy alone can open.

    The write is atomic: a failure leaves any old file whole. A comparison keeps every row, and
    those of its samplers that are networks or chains.

    Parameters
    ----------
    item : LinearNetwork, LinearChain or Comparison
        What to keep. Its target is saved with it.
    path : path-like
        The file to write or replace. It is a .npz archive, whatever its name ends in.

    Raises
    ------
    InvalidArgumentError
        If `item` is of any other type.
    FileError
        If the file cannot be written.

    See Also
    --------
    load : Read the file back.
    export : Write a network or a trace for MATLAB.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> network = sz.build("langevin", sz.Gaussian([[2.0, 1.0], [1.0, 2.0]]))
    >>> sz.save(network, "network.npz")
    >>> sz.load("network.npz").name
    'langevin'
    """
    if isinstance(item, Comparison):
        content = {key: getattr(item, key) for key in _SETTINGS}
        content |= {"kind": "comparison", "results": item.to_records()}
        content["advice"] = item.advice and attrs.asdict(item.advice, recurse=False)
        content["samplers"] = [
            {"label": label, **_sampler_tree(sampler)}
            for label, sampler in item.samplers.items()
            if isinstance(sampler, LinearNetwork | LinearChain)
        ]
    elif isinstance(item, LinearNetwork | LinearChain):
        content = _sampler_tree(item)
    else:
        raise InvalidArgumentError(
            "save(item, path) takes a LinearNetwork, a LinearChain or a Comparison, "
            f"not a {type(item).__name__}. {_how_to_keep(item)}".strip()
        )
    content["target"] = as_fields(item.target)
    write_archive(path, content)
    if Path(path).suffix.lower() == ".mat":
        message = f"{path} is a NumPy archive, which MATLAB cannot open. For that, use export()."
        warn(message)


def load(path: StrPath) -> Any:
    """Return the network, chain or comparison that :func:`save` wrote, bit for bit.

    A sampler has its own class if its plugin is registered. If it is not, or has an ``__init__``
    that would compute the matrices afresh, it is a plain `LinearNetwork` or `LinearChain` under its
    old name. Nothing named in the file is imported.

    Parameters
    ----------
    path : path-like
        A file that :func:`save` wrote.

    Returns
    -------
    LinearNetwork, LinearChain or Comparison
        Whichever was saved.

    Raises
    ------
    FileError
        If the file is missing, damaged, not written by :func:`save`, or from a newer format.
    LimitError
        If the file or its target is over the current :func:`limits`.

    See Also
    --------
    load_target, load_trace : Read matrices and runs that other programs wrote.

    Examples
    --------
    >>> import numpy as np
    >>> import samplerzoo as sz
    >>> network = sz.build("langevin", sz.Gaussian([[2.0, 1.0], [1.0, 2.0]]))
    >>> sz.save(network, "network.npz")
    >>> np.array_equal(sz.load("network.npz").weights, network.weights)
    True
    """
    try:
        content = read_archive(path)
        target = from_fields(content["target"])
        if content["kind"] != "comparison":
            return _sampler(content, target)
        samplers = {tree["label"]: _sampler(tree, target) for tree in content["samplers"]}
        return Comparison(
            target=target,
            advice=Advice(**content["advice"]) if content.get("advice") else None,
            results=[_result(record, samplers, content) for record in content["results"]],
            samplers=samplers,
            **{key: content[key] for key in _SETTINGS if key in content},
        )
    except (FileError, LimitError):
        raise
    except Exception as error:
        raise FileError(
            f"{path} is damaged or cut short ({describe(error)}). Restore it from a copy, or "
            "compute it again."
        ) from error


def _result(record: dict[str, Any], samplers: dict[str, Any], settings: dict[str, Any]) -> Result:
    """Make a row. Its synapse is recorded from version 6, and its damping from version 7."""
    measured_by = {key: settings[key] for key in attrs.fields_dict(Yardstick) if key in settings}
    record = record | {"_yardstick": Yardstick(**measured_by)}
    sampler = samplers.get(record["sampler"])
    if record.get("damping") is None and isinstance(sampler, LinearNetwork):
        record["damping"] = sampler.mean_leak_rate()
    if SYNAPSE not in record:
        options = settings["options"].get(record["sampler"], {})
        if settings.get(SYNAPSE) and record["message"] not in _LEFT_WITHOUT_THE_SYNAPSE:
            options = {SYNAPSE: settings[SYNAPSE]}
        record[SYNAPSE] = synapse_of(sampler, options)
    return Result(**record)


def _how_to_keep(item: object) -> str:
    """Say what to do with something that `save` does not take."""
    match item:
        case Sampler():
            return (
                "Such a sampler is code, which a file cannot hold. To keep its figures, save a "
                "comparison that includes it."
            )
        case Gaussian():
            return (
                "A target is saved with any of those. To keep it alone, use numpy.savez(path, "
                "covariance=target.covariance, mean=target.mean). Then "
                'load_target(path, mean_variable="mean") reads it.'
            )
        case LinearGaussianModel():
            return (
                "To keep a model, use numpy.savez(path, A=model.features, "
                "C=model.prior_covariance, sigma_h=model.observation_std). Then "
                'load_target(path, kind="model") reads its posterior.'
            )
        case Trace():
            return 'To keep a trace, use export(trace, "trace.mat"), which load_trace reads.'
        case str() | PurePath():
            return "What is to be saved comes first, and the path second."
    for method in ("to_json", "to_records", "to_record"):
        if hasattr(item, method):
            return f"To keep it, write out what its {method}() returns."
    return ""


def _class_path(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def _fields(sampler: Sampler, cls: Any) -> dict[str, Any]:
    fields = [field for field in attrs.fields(cls) if field.init and field.name != "target"]
    return {field.alias: getattr(sampler, field.name) for field in fields}


def _sampler_tree(sampler: LinearNetwork | LinearChain) -> dict[str, Any]:
    kind = "network" if isinstance(sampler, LinearNetwork) else "chain"
    tree = _fields(sampler, _KINDS[kind][0])
    if isinstance(sampler, SavedNetwork | SavedChain):
        identity = sampler.saved
    else:
        all_fields = _fields(sampler, type(sampler))
        identity = {
            "class": _class_path(type(sampler)),
            "mean": sampler.stationary_mean(),
            "extra": {key: value for key, value in all_fields.items() if key not in tree},
        }
    if sampler.convergence is not None:
        tree["convergence"] = attrs.asdict(sampler.convergence)
    split = {key: value for key, value in tree.items() if isinstance(value, Blocks)}
    tree |= {key: np.asarray(value) for key, value in split.items()}
    tree |= packed(split)
    return {"kind": kind, "name": sampler.name, **identity, **tree}


def _sampler(tree: dict[str, Any], target: Gaussian) -> Any:
    base, stand_in = _KINDS[tree["kind"]]
    # A field that an older version did not have takes the default of the sampler's own class.
    fields = {f.alias: tree[f.alias] for f in attrs.fields(base)[1:] if f.alias in tree}
    fields |= unpacked(tree)
    if fields["convergence"] is not None:
        fields["convergence"] = Convergence(**fields["convergence"])
    offer = registry.offers().get(tree["name"])
    for cls in (base, QuantizedNetwork, offer.sampler if offer else base):
        if _class_path(cls) == tree["class"] and issubclass(cls, base) and not is_ordinary(cls):
            with contextlib.suppress(TypeError):  # the plugin's fields have changed since
                return cls(target, **fields, **tree["extra"])
    identity = {key: tree[key] for key in ("class", "mean", "extra")}
    return stand_in(target, **fields, name=tree["name"], saved=identity)
