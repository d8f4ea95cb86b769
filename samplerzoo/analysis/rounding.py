"""Weights of a few bits, chosen so that the covariance survives.

Rounding each weight to its nearest level would often leave the network unstable. So a few weights
are rounded at a time, those that have least far to go, and the others then move to undo the harm.
"""

import contextlib
import math
from collections.abc import Callable

import attrs
import numpy as np
import scipy.sparse.linalg
from numpy.typing import ArrayLike, NDArray

from samplerzoo import validation
from samplerzoo._progress import progress_bar
from samplerzoo._typing import Array
from samplerzoo.analysis.arguments import require_network
from samplerzoo.dynamics.network import LinearNetwork
from samplerzoo.errors import InvalidArgumentError, PrecisionError, UnstableError, warn
from samplerzoo.linalg.lyapunov import lyapunov_solver
from samplerzoo.linalg.threads import blas_threads
from samplerzoo.measures.bias import covariance_mismatch, worst_direction_error

_MOST_BITS = 52
# A grid that falls short of the few largest weights is finer for all the rest.
_REACHES = (1.0, 0.65)
_SHARE_PER_ROUND = 0.12  # of the weights still free, rounded at a time
_ITERATIONS = 15  # of least squares, in each repair
_HALVINGS = 8
_SQUEEZES = 5  # steps in which the largest weights are brought within reach
_CHANGE_THAT_WARNS = 0.25  # the relative change in the covariance that earns a warning
# How much the whitened error counts beside the Frobenius one, which sees only wide directions.
_WHITENED_WEIGHT = 0.1


@attrs.frozen(eq=False, repr=False)
class QuantizedNetwork(LinearNetwork):
    """A network whose weights are whole multiples of `step`. Printing it shows its errors.

    Attributes
    ----------
    bits : int
        The number of bits that each weight needs.
    step : float
        The gap between neighbouring levels.
    """

    name = "quantized"
    exact = False
    bits: int = attrs.field(kw_only=True)
    step: float = attrs.field(kw_only=True)

    def __attrs_post_init__(self) -> None:
        LinearNetwork.__attrs_post_init__(self)
        levels = self.weights / validation.positive("step", self.step)
        is_on_the_grid = np.allclose(levels, np.round(levels), rtol=1e-12, atol=1e-9)
        span = max(levels.max(), 0) - min(levels.min(), 0)
        if not is_on_the_grid or round(span) > 2**self.bits - 2:
            raise InvalidArgumentError(
                f"The weights do not lie on a grid of {self.bits} bits with the step "
                f"{self.step:g}. Make a LinearNetwork of them, and round that with quantize."
            )

    @property
    def remark(self) -> str:
        """Both errors, in words. A comparison shows it with the row."""
        return (
            f"At {self.bits} bits, the covariance mismatch is {covariance_mismatch(self):.2g}, and "
            f"the error along the worst direction is {worst_direction_error(self):.2g}."
        )

    def __repr__(self) -> str:
        return f"{LinearNetwork.__repr__(self)}\n{self.remark}"


def quantize(network: LinearNetwork | ArrayLike, bits: int) -> QuantizedNetwork:
    """Put the weights on one even grid of at most 2^bits − 1 levels, of which one is zero.

    Zeros stay zero, and a network that obeys Dale's law still does. The noise and the time
    constants stay as they are, and the input is retuned to keep the mean. The weights are chosen to
    keep the covariance, at a cost of about 4,000 Lyapunov solves.

    Parameters
    ----------
    network : LinearNetwork or (M, M) array_like
        A network, or its weights W.
    bits : int
        The number of bits for each weight, from 2 to 52.

    Returns
    -------
    QuantizedNetwork
        It is biased: print it, or see :func:`covariance_mismatch` and
        :func:`worst_direction_error`. To rank it as it is, give `compare` a `bias_tolerance`.

    Raises
    ------
    InvalidArgumentError
        If `bits` is out of range.
    UnstableError
        If no stable network is found on that grid.

    Warns
    -----
    SamplerZooWarning
        If the covariance changes by more than 25%.

    Examples
    --------
    >>> import samplerzoo as sz
    >>> rounded = sz.quantize([[1.5, -4], [3, -2]], bits=8)
    >>> rounded.bits, sz.covariance_mismatch(rounded) < 0.05
    (8, True)
    """
    network, bits = require_network(network), validation.count("bits", bits, minimum=2)
    if bits > _MOST_BITS:
        raise InvalidArgumentError(
            f"bits must be at most {_MOST_BITS}, which is the precision of a 64-bit float."
        )
    before, drafts = network.stationary_covariance(), []
    n_rounds = len(_REACHES) * _expected_rounds(int(np.count_nonzero(network.weights)))
    with blas_threads(network.n_units), progress_bar("rounding", n_rounds) as advance:
        for reach in _REACHES:
            with contextlib.suppress(UnstableError):
                drafts.append(_round_in_turn(_Grid(network, bits, reach), advance))
    for draft in sorted(drafts, key=lambda draft: draft.error):
        with contextlib.suppress(UnstableError, PrecisionError):
            rounded = QuantizedNetwork(
                network.target,
                draft.grid.step * draft.levels + 0.0,  # with no negative zeros
                network.diffusion,
                time_constants=network.time_constants,
                synaptic_time_constant=network.synaptic_time_constant,
                bits=bits,
                step=draft.grid.step,
            )
            change = rounded.stationary_covariance() - before
            break
    else:
        raise UnstableError(
            f"No stable network was found at {bits} bits. Use more bits, or a network with "
            "smaller weights: raise its l2, or standardize its target."
        )
    if np.linalg.norm(change) > _CHANGE_THAT_WARNS * np.linalg.norm(before):
        warn(
            "The covariance did not survive rounding: it changed by more than "
            f"{_CHANGE_THAT_WARNS:.0%}. {rounded.remark} Use more bits."
        )
    return rounded


class _Grid:
    """The levels open to each weight, in units of the step, and the covariance to be kept."""

    def __init__(self, network: LinearNetwork, bits: int, reach: float) -> None:
        W, n_steps = network.weights, 2**bits - 2
        low, high = min(float(W.min()), 0.0), max(float(W.max()), 0.0)
        self.step = reach * (high - low) / n_steps or 1.0
        # Each sign that is in use gets a level.
        least_positive_levels, least_negative_levels = int(high > 0), int(low < 0)
        lowest = np.clip(
            round(reach * low / self.step), least_positive_levels - n_steps, -least_negative_levels
        )
        dale = np.all((W.min(axis=0) >= 0) | (W.max(axis=0) <= 0))
        self.lowest = np.where(dale & (W >= 0), 0, lowest)
        self.highest = np.where(dale & (W <= 0), 0, lowest + n_steps)
        self.start = W / self.step
        self.space = network.state_space
        self.source = 2 * self.space.diffusion(network.diffusion)

        variances, axes = network.target.eigenvalues, network.target.eigenvectors
        self._axes = np.pad(axes, ((0, self.space.size - len(axes)), (0, 0)))
        whitened = _WHITENED_WEIGHT / len(axes) / np.outer(variances, variances)
        self._emphasis = np.sqrt(1 / np.sum(variances**2) + whitened)
        self.wanted = self.weighted_entries(network.state_covariance())

    def clipped(self, levels: Array) -> Array:
        """Bring each weight within its range."""
        return np.asarray(np.clip(levels, self.lowest, self.highest))

    def weighted_entries(self, covariance: Array) -> Array:
        """Return the entries of a covariance whose squared errors are to be small."""
        return np.ravel(self._emphasis * (self._axes.T @ covariance @ self._axes))

    def weighted_entries_transposed(self, entries: Array) -> Array:
        """Apply the transpose of :meth:`weighted_entries`."""
        return self._axes @ (self._emphasis * entries.reshape(self._emphasis.shape)) @ self._axes.T


class _Draft:
    """A stable network with some of its weights still between levels."""

    def __init__(self, grid: _Grid, levels: Array) -> None:
        self.grid, self.levels = grid, levels
        self._solver = lyapunov_solver(grid.space.drift(grid.step * levels - np.eye(len(levels))))
        self._covariance = self._solver.solve(grid.source)
        self._residual = grid.wanted - grid.weighted_entries(self._covariance)
        self.error = float(np.linalg.norm(self._residual))

    def repaired(self, free: NDArray[np.bool_]) -> "_Draft":
        """Move the free weights by a step of the Gauss-Newton method, if that helps."""
        grid, driven = self.grid, self.grid.space.driven
        gains, of_cells = grid.step * grid.space.weight_gains * free, self._covariance[: len(free)]

        def jacobian_times(change: Array) -> Array:
            half = np.zeros_like(self._covariance)
            half[driven] = gains * change.reshape(free.shape) @ of_cells
            return grid.weighted_entries(self._solver.solve(half + half.T))

        def transposed_jacobian_times(entries: Array) -> Array:
            half = grid.weighted_entries_transposed(entries)
            adjoint = self._solver.solve(half + half.T, transposed=True)
            return np.ravel(gains * (adjoint[driven] @ of_cells.T))

        shape = self._residual.size, free.size
        jacobian = scipy.sparse.linalg.LinearOperator(
            shape, jacobian_times, transposed_jacobian_times, dtype=np.float64
        )
        change = scipy.sparse.linalg.lsqr(jacobian, self._residual, iter_lim=_ITERATIONS)[0]
        for length in 0.5 ** np.arange(_HALVINGS):
            with contextlib.suppress(UnstableError):
                moved = grid.clipped(self.levels + length * change.reshape(free.shape))
                trial = _Draft(grid, np.where(free, moved, self.levels))
                if trial.error < self.error:
                    return trial
        return self

    def rounded(self, places: NDArray[np.intp]) -> "tuple[_Draft, NDArray[np.intp]]":
        """Round the weights at these places, or as many of the first as stability allows."""
        while True:
            levels = self.levels.copy()
            levels.flat[places] = np.round(levels.flat[places])
            try:
                return _Draft(self.grid, levels), places
            except UnstableError:
                if len(places) == 1:
                    break
                places = places[: len(places) // 2]
        levels.flat[places] += np.sign(self.levels.flat[places] - levels.flat[places])  # or away
        return _Draft(self.grid, levels), places


def _expected_rounds(n_free: int) -> int:
    """Count the rounds that this many weights take, if instability cuts none of them short."""
    n_rounds = 0
    while n_free:
        n_free -= math.ceil(_SHARE_PER_ROUND * n_free)
        n_rounds += 1
    return n_rounds


def _round_in_turn(grid: _Grid, advance: Callable[[], object]) -> _Draft:
    draft, inside = _Draft(grid, grid.start), grid.clipped(grid.start)
    beyond = inside != grid.start
    free = (grid.start != 0) & ~beyond
    if beyond.any():
        for left in np.linspace(1, 0, _SQUEEZES + 1)[1:]:
            squeezed = np.where(beyond, inside + left * (grid.start - inside), draft.levels)
            draft = _Draft(grid, squeezed).repaired(free)
    while free.any():
        gaps = np.where(free, np.abs(draft.levels - np.round(draft.levels)), np.inf)
        count = math.ceil(_SHARE_PER_ROUND * np.count_nonzero(free))
        draft, places = draft.rounded(np.argsort(gaps, axis=None, kind="stable")[:count])
        free.flat[places] = False
        draft = draft.repaired(free)
        advance()
    return draft
