"""Networks and traces as MATLAB files."""

import json
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import scipy.io

from samplerzoo._typing import StrPath
from samplerzoo.columns.origin import Origin
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError, LimitError
from samplerzoo.storage.atomic import atomic_write
from samplerzoo.trace import Trace

_MOST_BYTES = 2**31 - 1024  # in one variable of a version 5 file


def export(item: LinearNetwork | Trace, path: StrPath) -> None:
    """Write a network or a trace as a .mat file, which MATLAB, Octave and SciPy read.

    A network gives `weights`, `diffusion`, `time_constants`, `constant_input`, and its target's
    `covariance` and `mean`. A trace gives its own arrays. Vectors are columns, and any `names` are
    a cell array. :func:`load_trace` reads a trace back whole, and :func:`load_target` a
    network's target. To bring the network itself back, use :func:`save`.
    """
    if Path(path).suffix.lower() != ".mat":
        raise InvalidArgumentError(f"export writes MATLAB files, so {path} must end in .mat.")
    variables: dict[str, Any]
    if isinstance(item, LinearNetwork):
        target, times = item.target, item.time_constants
        variables = {"weights": item.weights, "diffusion": item.diffusion}
        variables["time_constants"] = np.ones(item.n_units) if times is None else times
        variables["constant_input"] = item.constant_input()
        variables |= {"covariance": target.covariance, "mean": target.mean}
        names = target.names
    elif isinstance(item, Trace):
        fields = ("times", "draws", "hidden", "weights", "gradients")
        variables = {key: value for key in fields if (value := getattr(item, key)) is not None}
        variables |= item.statistics
        if item.origin != Origin():  # as the bytes of JSON, which MATLAB reads with char(origin')
            variables["origin"] = np.frombuffer(
                json.dumps(attrs.asdict(item.origin)).encode(), np.uint8
            )
        names = item.names
    else:
        raise InvalidArgumentError(
            f"export(item, path) takes a LinearNetwork or a Trace, not a {type(item).__name__}."
        )
    if max(array.nbytes for array in variables.values()) > _MOST_BYTES:
        raise LimitError("A MATLAB variable holds 2 GB at most. Export each chunk of stream().")
    if names:
        variables["names"] = np.array(names, dtype=object)
    with atomic_write(path) as stream:
        scipy.io.savemat(stream, variables, oned_as="column")  # type: ignore[arg-type, unused-ignore]
