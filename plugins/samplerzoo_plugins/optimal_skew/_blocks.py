"""Rotations that couple the axes only within groups, whose losses then add up.

The damping of a group, Σ 1/λ, is fixed, and a rotation only shares it out. So the axes are dealt
such that each group has the damping that its wide axes would take in the dense optimum.
"""

from typing import NamedTuple

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.skew import SkewLoss
from samplerzoo_plugins.optimal_skew._search import SkewSearch

_TYPICAL_SIZE = 100
_LARGEST_SIZE = 200
_STRICTNESS = 4  # a group may stop once its gains are small beside this fraction of the rest


class BlockRotation(NamedTuple):
    """The axes in the order of their groups, and each group's drift."""

    axes: sz.Array
    drifts: list[sz.Array]

    def drift_and_noise(self, level: float) -> tuple[sz.Blocks, sz.Blocks]:
        """Return A and D, for the noise variance `level`."""
        self.axes.flags.writeable = False  # so that the two matrices share it
        noise = [level * np.eye(len(drift)) for drift in self.drifts]
        return sz.Blocks(self.axes, self.drifts), sz.Blocks(self.axes, noise)


def search_by_blocks(
    loss: SkewLoss, rng: sz.Seed, tolerance: float, max_iterations: int
) -> tuple[BlockRotation, sz.Convergence]:
    """Optimise each group in turn, and return one record for all of them."""
    generator, groups = np.random.default_rng(rng), deal(loss.variances)
    drifts: list[sz.Array] = []
    records, total = [], 0.0
    shares = [(len(group) / loss.dim) ** 2 for group in groups]
    with sz.progress_bar("optimal-skew: blocks", len(groups)) as advance:
        for group, share in zip(groups, shares, strict=True):
            part = loss.part(group)
            search = SkewSearch(part, None, beside=total / share / _STRICTNESS)
            with sz.linalg.blas_threads(len(group)):
                skew, record = search.run(search.start(generator, None), tolerance, max_iterations)
            drifts.append(part.drift(skew))
            records.append(record)
            total += share * record.loss
            advance()
    return BlockRotation(loss.axes[:, np.concatenate(groups)], drifts), _together(records, shares)


def deal(variances: sz.Array) -> list[list[int]]:
    """Group the axes, with the widest group first.

    An axis that decays at the rate r costs about λ² / r, so it wants damping in proportion to λ.
    """
    surplus = 1 / variances - variances * (np.sum(1 / variances) / variances.sum())
    groups: list[list[int]] = [[] for _ in range(max(1, round(len(variances) / _TYPICAL_SIZE)))]
    balances = np.zeros(len(groups))
    for axis in np.argsort(-np.abs(surplus), kind="stable").tolist():
        with_room = [at for at, group in enumerate(groups) if len(group) < _LARGEST_SIZE]
        at = min(with_room, key=lambda at: (surplus[axis] * balances[at], len(groups[at])))
        groups[at].append(axis)
        balances[at] += surplus[axis]
    return sorted((sorted(group) for group in groups if group), key=lambda group: -group[-1])


def _together(records: list[sz.Convergence], shares: list[float]) -> sz.Convergence:
    """Count iterations as if the groups had taken theirs side by side."""
    length = max(len(record.history) for record in records)
    histories = [np.pad(one.history, (0, length - len(one.history)), "edge") for one in records]
    worst = min(records, key=lambda record: record.converged)
    design = "The rotation was optimised only within blocks of about 100 axes."
    return attrs.evolve(
        worst,
        message=design if worst.converged else f"{design} {worst.message}",
        loss=np.dot(shares, [record.loss for record in records]),
        n_iterations=length - 1,
        n_evaluations=sum(record.n_evaluations for record in records),
        history=np.dot(shares, histories),
    )
