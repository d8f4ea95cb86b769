"""The diagnostics of Hamiltonian Monte Carlo, from what the sampler recorded at each transition."""

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.runs.chains import Chains
from samplerzoo.trace import GRADIENTS

DEFAULT_MAX_TREE_DEPTH = 10  # in Stan, PyMC, nutpie, NumPyro, BlackJAX and Turing alike


def divergences(chains: Chains) -> int | None:
    """Count the divergent transitions, if they were recorded."""
    diverging = chains.pooled("diverging")
    return None if diverging is None else int(np.count_nonzero(diverging))


def is_nuts(chains: Chains) -> bool:
    """Tell the No-U-Turn sampler by its name, or else by trajectories that grow by doubling."""
    if chains.origin.algorithm is not None:
        return chains.origin.algorithm == "NUTS"
    if "tree_depth" in chains.statistics:
        return True
    steps = chains.pooled(GRADIENTS)
    if steps is None or not np.ptp(steps):
        return False
    # A whole tree takes 2^depth − 1 steps. Up to half of all trees are abandoned part of the way.
    whole_trees = np.log2(steps + 1) % 1 == 0
    return bool(whole_trees.mean() > 0.5 and np.median(steps) > 1)


def max_tree_depth(chains: Chains) -> int:
    """Return the limit on doublings. If the run does not state it, it is taken to be the default.

    A run that went deeper than the default had a higher limit, and one that flags the transitions
    at its limit shows what that was.
    """
    if chains.origin.max_tree_depth is not None:
        return chains.origin.max_tree_depth
    depths, flagged = _tree_depths(chains), chains.pooled("reached_max_treedepth")
    deepest = 1 if depths is None else max(int(depths.max()), 1)
    if flagged is not None and flagged.any() and depths is not None:
        return deepest
    return max(deepest, DEFAULT_MAX_TREE_DEPTH)


def transitions_at_max_tree_depth(chains: Chains) -> int | None:
    """Count the trajectories that NUTS doubled as often as it was allowed to."""
    flagged, depths = chains.pooled("reached_max_treedepth"), _tree_depths(chains)
    if flagged is not None:
        return int(np.count_nonzero(flagged))
    if depths is None:
        return None
    if chains.origin.max_tree_depth is None and depths.max() > DEFAULT_MAX_TREE_DEPTH:
        return None  # the limit was raised, and may lie beyond the deepest tree
    return int(np.count_nonzero(depths >= max_tree_depth(chains)))


def e_bfmi(chains: Chains) -> tuple[float, ...] | None:
    """Return each chain's mean squared change of energy, over the variance of its energy.

    That is the estimated Bayesian fraction of missing information of Betancourt, arXiv:1604.00695.
    Thinning would flatter it, so a thinned run has none.
    """
    energies = chains.statistics.get("energy")
    if energies is None or chains.origin.thinning > 1 or not any(map(np.ptp, energies)):
        return None
    return tuple(
        float(np.mean(np.diff(energy) ** 2) / energy.var(ddof=1)) if np.ptp(energy) else 0.0
        for energy in energies
    )


def _tree_depths(chains: Chains) -> Array | None:
    depths, steps = chains.pooled("tree_depth"), chains.pooled(GRADIENTS)
    if depths is None and steps is not None and is_nuts(chains):
        return np.asarray(np.ceil(np.log2(steps + 1)))
    return depths
