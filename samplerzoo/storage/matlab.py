"""Networks and traces as MATLAB files."""

import json
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import scipy.io
from numpy.typing import ArrayLike

from samplerzoo import validation
from samplerzoo._typing import Array, StrPath
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError, LimitError
from samplerzoo.linalg.exponential import discretize
from samplerzoo.linalg.symmetric import square_root, symmetrized
from samplerzoo.origin import Origin
from samplerzoo.storage.atomic import atomic_write
from samplerzoo.trace import Trace

_MOST_BYTES = 2**31 - 1024  # in one variable of a version 5 file


def export(
    item: LinearNetwork | Trace,
    path: StrPath,
    *,
    baseline: ArrayLike = 0.0,
    dt: float | None = None,
) -> None:
    """Write a network or a trace as a .mat file, which MATLAB, Octave and SciPy read.

    A network gives `weights`, `diffusion`, `time_constants`, `synaptic_time_constant` (0 if it has
    none), `constant_input`, `baseline`, and its target's `covariance` and `mean`. A trace gives its
    own arrays. Vectors are columns, and any `names` are a cell array.

    With time in units of τ_m, T the time constants, W the weights, b the constant input, D the
    diffusion and ξ white noise, the rates r follow the first line below. With a synaptic time
    constant τ, they follow the second. The first N cells carry the sample::

        dr/dt = T⁻¹(−r + Wr + b) + √(2D) ξ
        T dr/dt = −r + s,    τ ds/dt = −s + Wr + b + √(2D) ξ

    Parameters
    ----------
    item : LinearNetwork or Trace
        What to write.
    path : path-like
        The file to write or replace. Its name must end in .mat.
    baseline : float or (M,) array_like
        A rate that `constant_input` adds to every unit, to keep the rates positive.
    dt : float, optional
        A time step, in units of τ_m. The file then also has the exact update over that step,
        ``x = transition * x + step_input + noise_factor * randn(size(x))``, and the
        `noise_covariance` of its last term. The state x is the rates, and then any currents. Unlike
        an Euler step, this is stable and unbiased for any `dt`.

    Raises
    ------
    InvalidArgumentError
        If the path does not end in .mat, `item` is of any other type, or a trace is given a
        `baseline` or a `dt`.
    LimitError
        If an array is over the 2 GB that a MATLAB variable can hold.
    FileError
        If the file cannot be written.

    See Also
    --------
    save : Keep a network so that it can be loaded again.
    load_trace, load_target : Read back an exported trace, or an exported network's target.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> import scipy.io
    >>> network = sz.build("cholesky", sz.Gaussian([[1.0]]), synaptic_time_constant=0.1)
    >>> sz.export(network, "network.mat", baseline=5, dt=0.05)
    >>> scipy.io.loadmat("network.mat")["transition"].shape
    (2, 2)
    """
    if Path(path).suffix.lower() != ".mat":
        raise InvalidArgumentError(f"export writes MATLAB files, so {path} must end in .mat.")
    variables: dict[str, Any]
    if isinstance(item, LinearNetwork):
        variables, names = _network_variables(item, baseline), item.target.names
        if dt is not None:
            variables |= _exact_update(item, baseline, validation.positive("dt", dt))
    elif isinstance(item, Trace):
        if dt is not None or np.any(baseline):
            raise InvalidArgumentError("baseline and dt apply to a network, and not to a trace.")
        fields = ("times", "draws", "hidden", "weights", "gradients")
        arrays = {key: getattr(item, key) for key in fields}
        variables = {key: array for key, array in arrays.items() if array is not None}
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
        raise LimitError(
            "An array is over the 2 GB that a MATLAB variable can hold. Simulate with stream(), "
            "and export each chunk to a file of its own."
        )
    if names:
        variables["names"] = np.array(names, dtype=object)
    with atomic_write(path) as stream:
        scipy.io.savemat(stream, variables, oned_as="column")  # type: ignore[arg-type, unused-ignore]


def _network_variables(network: LinearNetwork, baseline: ArrayLike) -> dict[str, Array]:
    return {
        "weights": network.weights,
        "diffusion": network.diffusion,
        "time_constants": network.state_space.time_constants,
        "synaptic_time_constant": np.array(network.synaptic_time_constant or 0.0),
        "constant_input": network.constant_input(baseline),
        "baseline": np.full(network.n_units, baseline, dtype=float),
        "covariance": network.target.covariance,
        "mean": network.target.mean,
    }


def _exact_update(network: LinearNetwork, baseline: ArrayLike, dt: float) -> dict[str, Array]:
    space = network.state_space
    network.stationary_covariance()  # refuses dynamics that are lost in rounding
    transition, noise = discretize(network.state_drift, space.diffusion(network.diffusion), dt)
    forward, back = space.with_currents()
    transition, noise = forward @ transition @ back, symmetrized(forward @ noise @ forward.T)
    rates = np.pad(network.stationary_mean(), (0, network.n_units - network.target.dim))
    rates += np.asarray(baseline, dtype=float)
    rest = np.tile(rates, space.size // network.n_units)  # each current rests at its cell's rate
    return {
        "dt": np.array(dt),
        "transition": transition,
        "step_input": rest - transition @ rest,
        "noise_covariance": noise,
        "noise_factor": square_root(noise),
    }
