"""The diagnostics of Hamiltonian Monte Carlo, from what the sampler recorded at each transition."""

import math

import numpy as np

from samplerzoo._typing import Array
from samplerzoo.runs.chains import Chains
from samplerzoo.runs.programs import program_named
from samplerzoo.trace import GRADIENTS

DEFAULT_MAX_TREE_DEPTH = 10  # in Stan, PyMC, nutpie, NumPyro, BlackJAX and Turing alike
# A limit piles trees up at one depth, where their number would otherwise tail off.
_PILED_UP_SHARE, _FEWEST_PILED_UP = 0.1, 100
# But healthy trees can all be of one depth too. They end by turning back, and so cross the
# posterior, whereas a tree that is cut short leaves a squared jump below this share of that between
# independent draws.
_CUT_SHORT_JUMP = 0.15
# The scale of a hierarchy crawls under any limit, so this share of the variables must do so.
_CRAWLING_SHARE = 0.2
# Down to an acceptance rate of 0.65, the integrator's error adds no more than this to the variance
# of a kinetic energy, and this share of it besides.
_ERROR_VARIANCE, _ERROR_SHARE = 0.5, 0.25


def divergences(chains: Chains) -> int | None:
    """Count the divergent transitions, if they were recorded."""
    diverging = chains.pooled("diverging")
    return None if diverging is None else int(np.count_nonzero(diverging))


def is_nuts(chains: Chains) -> bool:
    """Tell the No-U-Turn sampler by its name, or else by trajectories that grow by doubling."""
    if chains.origin.algorithm is not None:
        return chains.origin.algorithm == "NUTS"
    return "tree_depth" in chains.statistics or counts_single_trees(chains)


def counts_single_trees(chains: Chains) -> bool:
    """Tell whether each draw's gradients are those of one tree, and not a sum over several."""
    steps, depths = chains.pooled(GRADIENTS), chains.pooled("tree_depth")
    if steps is not None and depths is not None:  # Stan's depth omits a doubling that it abandons
        return bool(np.all(np.log2(steps + 1) <= depths + 1))
    if steps is None or not np.ptp(steps):
        return False
    # A whole tree takes 2^depth − 1 steps. On a ridge most trees are abandoned part of the way,
    # which happens after a pair of steps, and so leaves an odd number too.
    whole_trees = np.log2(steps + 1) % 1 == 0
    return bool(whole_trees.mean() > 0.25 and np.mean(steps % 2) > 0.75 and np.median(steps) > 1)


def max_tree_depth(chains: Chains) -> int | None:
    """Return the limit on doublings that the run states or shows, or else the usual one.

    It is None if there are no trees, or if some went beyond the usual limit and show no other.
    """
    if chains.origin.max_tree_depth is not None:
        return chains.origin.max_tree_depth
    depths, flagged = _tree_depths(chains), chains.pooled("reached_max_treedepth")
    if depths is None:
        return None
    deepest = deepest_tree(chains)
    if flagged.any() if flagged is not None else _were_cut_short(chains, depths):
        return deepest
    return DEFAULT_MAX_TREE_DEPTH if deepest <= DEFAULT_MAX_TREE_DEPTH else None


def deepest_tree(chains: Chains) -> int:
    """Return the most doublings that any trajectory took, or the usual limit if none is known."""
    depths = _tree_depths(chains)
    return DEFAULT_MAX_TREE_DEPTH if depths is None else max(int(depths.max()), 1)


def transitions_at_max_tree_depth(chains: Chains) -> tuple[int | None, int | None]:
    """Count the trajectories that NUTS doubled as often as it was allowed to.

    The second result is the limit that the count assumes, if the run did not record it.
    """
    flagged = chains.pooled("reached_max_treedepth")
    if flagged is not None:
        return int(np.count_nonzero(flagged)), None
    depths, limit = _tree_depths(chains), max_tree_depth(chains)
    if depths is None or limit is None:
        return None, None
    assumed = limit if chains.origin.max_tree_depth is None else None
    return int(np.count_nonzero(depths >= limit)), assumed


def _were_cut_short(chains: Chains, depths: Array) -> bool:
    """Tell whether the deepest trees are many, and yet leave the chains nearly where they were."""
    deepest = depths.max()
    if np.sum(depths == deepest) < max(_PILED_UP_SHARE * len(depths), _FEWEST_PILED_UP):
        return False
    jumps, independent_jumps = np.zeros((2, chains.dim))
    for chain, own_depths in zip(chains.each, chains.split(depths), strict=True):
        chosen = own_depths[1:] == deepest
        jumps += np.sum(np.diff(chain, axis=0)[chosen] ** 2, axis=0)
        independent_jumps += 2 * chain.var(axis=0) * chosen.sum()
    n_crawling = np.count_nonzero(jumps < _CUT_SHORT_JUMP * independent_jumps)
    # One variable alone can crawl between two modes. A ridge takes at least two.
    return bool(n_crawling >= max(2, _CRAWLING_SHARE * len(chains.origin.variables or jumps)))


def is_thinned(chains: Chains) -> bool | None:
    """Tell whether transitions were dropped between the draws. None means that we cannot tell."""
    origin = chains.origin
    if origin.thinning > 1:
        return True
    if program_named(origin.program).shows_thinning and origin.warm_up is not None:
        return False
    return True if _energies_skip_transitions(chains) else None


def kinetic_energy(chains: Chains) -> Array | None:
    """Return that of each draw, if the energy and the log density differ as they should.

    Twice the kinetic energy is χ², with a degree of freedom for each dimension that was sampled.
    """
    energy, log_density = chains.pooled("energy"), chains.pooled("lp")
    if energy is None or log_density is None:
        return None
    for sign in (1, -1):  # some programs save the potential energy under the name lp
        kinetic = energy + sign * log_density
        # Half of a χ² variable has a mean of at least ½, has that as its variance too, and is never
        # negative. The bounds leave room for chance and for the rounding of a file.
        mean = kinetic.mean()
        if mean > 0.25 and 0.8 < kinetic.var() / mean < 1.25 and kinetic.min() > -0.05:
            return kinetic
    return None


def _energies_skip_transitions(chains: Chains) -> bool:
    """Test whether each trajectory began at the draw before it.

    If it did, its energy less that draw's potential is a fresh kinetic energy, with the variance of
    any other. On a Gaussian, one transition in between doubles that variance, and many treble it.
    """
    kinetic = kinetic_energy(chains)
    if kinetic is None:
        return False
    pairs = zip(chains.statistics["energy"], chains.split(kinetic), strict=True)
    fresh = np.concatenate([energy[1:] - (energy - own)[:-1] for energy, own in pairs])
    squares = (fresh - fresh.mean()) ** 2
    surely_above = squares.mean() - 3 * squares.std() / math.sqrt(len(squares))
    return bool(surely_above > (1 + _ERROR_SHARE) * kinetic.var() + _ERROR_VARIANCE)


def gradients_spent(chains: Chains) -> float | None:
    """Return the gradients of the whole run, which those of the kept transitions are not."""
    return None if counts_single_trees(chains) and is_thinned(chains) else chains.gradients


def e_bfmi(chains: Chains) -> tuple[float, ...] | None:
    """Return each chain's mean squared change of energy, over the variance of its energy.

    That is the estimated Bayesian fraction of missing information of Betancourt, arXiv:1604.00695.
    Thinning would flatter it, so a thinned run has none.
    """
    energies = chains.statistics.get("energy")
    if energies is None or is_thinned(chains) or not any(map(np.ptp, energies)):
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
