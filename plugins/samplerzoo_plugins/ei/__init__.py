"""An excitatory/inhibitory network that obeys Dale's law, optimised for speed.

    W_ij ≥ 0 for j ≤ N,    W_ij ≤ 0 for j > N,    W_ii = 0,    D = diag(d_E, …, d_I, …)

The N excitatory units carry the sample, and the inhibitory ones are hidden.
Hennequin, Aitchison and Lengyel (2014), arXiv:1404.3521, section 5.
"""

import warnings
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

import samplerzoo as sz
from samplerzoo_plugins._shared.guards import (
    check_condition,
    check_size,
    checked_synapse,
    designed_for,
    synapse_fields,
)
from samplerzoo_plugins._shared.weight_budget import DEFAULT_L2, price_or_budget
from samplerzoo_plugins.ei._budget import fitted_to_budget
from samplerzoo_plugins.ei._penalty import minimize_penalty
from samplerzoo_plugins.ei._problem import Problem, Solution
from samplerzoo_plugins.ei._restarts import best_of_several
from samplerzoo_plugins.ei._search import Search
from samplerzoo_plugins.ei._sparse_search import SparseSearch
from samplerzoo_plugins.ei._wiring import advice, wiring

_LOOSEST_EXACT_TOLERANCE = 1e-4  # beyond which the evaluator may call the network biased


@attrs.frozen(eq=False, repr=False)
class ExcitatoryInhibitory(sz.LinearNetwork):
    """A network optimised for speed, whose units either excite or inhibit, as neurons do."""

    name = "ei"

    @property
    def exact(self) -> bool:  # type: ignore[override]
        """Whether it was asked to sample the target, as it is by default."""
        is_strict = self.options.get("tolerance", 0) <= _LOOSEST_EXACT_TOLERANCE
        return bool(is_strict and self.options.get("method") != "penalty")

    @property
    def n_inhibitory(self) -> int:
        """The number of inhibitory units, which come last."""
        return self.n_units - self.target.dim

    @classmethod
    def build(
        cls,
        target: sz.Gaussian,
        *,
        rng: sz.Seed = None,
        n_inhibitory: int | None = None,
        connections: ArrayLike | None = None,
        inhibitory_time_constant: float = 1.0,
        l2: float = DEFAULT_L2,
        weight_budget: float | None = None,
        noise_budget: float | None = None,
        noise_std: float | None = None,
        tolerance: float = 1e-6,
        max_iterations: int = 20_000,
        method: str = "exact",
        max_dim: int = 400,
        warm_start: sz.LinearNetwork | None = None,
        synaptic_time_constant: float | None = None,
        balance: float | None = None,
    ) -> Self:
        """Build it, and keep the optimiser's record as ``convergence``.

        Parameters
        ----------
        n_inhibitory : int, optional
            The default is N/2 rounded up and at least 3, or as many as sparse wiring needs.
        connections : (M, M) array_like of bool, or one or two floats, optional
            The synapses allowed, as [to, from]. Numbers draw such a mask: they are the chance for
            E→E pairs, and for the rest. The mask is kept in ``options``. Its diagonal is ignored.
        inhibitory_time_constant : float
            In units of τ_m, which is that of the excitatory units.
        l2 : float
            The price of the weights in the loss ψ/σ_ξ⁴ + l2 ‖W‖²_F / (2M²).
        weight_budget : float, optional
            In place of `l2`: minimise ψ alone, with ‖W‖_F at most this, and within 5% of it.
        noise_budget : float, optional
            A cap on tr D, in the units of the target's variance.
        noise_std : float, optional
            σ_ξ. It only sets the unit of the loss, since both noise levels are optimised.
        tolerance : float
            The largest relative error accepted in the variance along any direction, which also
            bounds the relative Frobenius error of the covariance.
        max_iterations : int
            The budget for the whole build, restarts included.
        method : {"exact", "penalty"}
            "penalty" is the paper's formulation. It does not sample the target exactly, and warns
            by how much it misses.
        max_dim : int
            Larger targets are skipped.
        warm_start : LinearNetwork, optional
            An E/I network for the same target, to begin from.
        synaptic_time_constant : float, optional
            Design it for this synapse, in units of τ_m.
        balance : float, optional
            The least mean cancellation of the excitatory cells, between 0 and 1. See
            :class:`~samplerzoo.analysis.Balance`. Falling short of it is a warning.

        Raises
        ------
        ConvergenceError
            If the exact method misses the tolerance or the `weight_budget`. The error carries the
            best network found.
        """
        if method not in ("exact", "penalty"):
            raise sz.InvalidArgumentError(f"method must be 'exact' or 'penalty', not {method!r}.")
        check_size(cls.name, target, max_dim)
        generator = np.random.default_rng(rng)
        n_inhibitory, mask = wiring(target.dim, n_inhibitory, connections, generator)
        lag = sz.validation.positive("inhibitory_time_constant", inhibitory_time_constant)
        if noise_budget is not None:
            noise_budget = sz.validation.positive("noise_budget", noise_budget)
        price, weight_budget = price_or_budget(l2, weight_budget)
        options: dict[str, Any] = {
            "n_inhibitory": n_inhibitory,
            "connections": mask,
            "inhibitory_time_constant": lag,
            "l2": price,
            "noise_budget": noise_budget,
            "noise_std": noise_std,
            "tolerance": sz.validation.positive("tolerance", tolerance),
            "max_iterations": sz.validation.count("max_iterations", max_iterations),
            "method": method,
        }
        synapse = checked_synapse(synaptic_time_constant)
        if balance is not None:
            options["balance"] = balance = _checked_balance(balance)
        if weight_budget is not None:
            options["weight_budget"] = weight_budget
        if method == "penalty" and (synapse or balance or weight_budget):
            raise sz.InvalidArgumentError(
                "The paper's penalty method has no synapse, no balance and no weight_budget. Use "
                "the default method."
            )
        check_condition(target)
        problem = Problem(
            target, n_inhibitory, l2, noise_std, noise_budget, mask, lag, synapse, balance or None
        )
        if balance and not len(problem.balanced_cells):
            raise sz.InvalidArgumentError(
                "No excitatory cell can have both kinds of input, so none can be balanced. That "
                "takes two variables or more, and connections between excitatory cells."
            )
        with sz.linalg.blas_threads(problem.n_units):
            kind = SparseSearch if problem.is_sparse else Search
            search = kind(problem, options["max_iterations"])
            solution = best_of_several(search, tolerance, generator, warm_start)
            record = search.record(solution)
            if weight_budget and solution.error <= tolerance:
                solution, record = fitted_to_budget(search, solution, weight_budget, tolerance)
            if method == "penalty":
                budget = options["max_iterations"]
                solution, record = minimize_penalty(problem, solution, budget)

        diffusion = problem.unit * np.diag(problem.per_unit(solution.noise))
        fields: dict[str, Any] = synapse_fields(synapse, options) | {"convergence": record}
        if problem.time_constants is not None:
            fields["time_constants"] = problem.time_constants
        network = designed_for(synapse, cls(target, solution.weights, diffusion, **fields))
        if method == "exact" and not solution.error <= tolerance:
            raise _failure(network, solution, record, _why_not_exact(network, solution, search))
        if weight_budget and solution.weight_norm > weight_budget:
            remedy = "max_iterations, which ran out" if search.ran_out else "weight_budget"
            message = (
                f"No network that obeys Dale's law was found within a weight_budget of "
                f"{weight_budget:g}. The lightest that was found to sample the target has weights "
                f"of norm {solution.weight_norm:.3g}. Raise the {remedy}."
            )
            raise _failure(network, solution, record, message)
        if not record.converged:
            warnings.warn(f"ei: {record.message}", sz.SamplerZooWarning, stacklevel=3)
        return network


def _checked_balance(balance: float) -> float:
    if sz.validation.non_negative("balance", balance) >= 1:
        raise sz.InvalidArgumentError(
            f"balance must be below 1, which would be perfect cancellation, not {balance!r}."
        )
    return float(balance)


def _why_not_exact(network: ExcitatoryInhibitory, found: Solution, search: Search) -> str:
    if search.problem.is_sparse and found.error > 1e-8 and not search.ran_out:
        remedy = advice(network.target, network.options["connections"])
    elif found.error < 1e-3 and search.iterations_left:
        remedy = "Rounding may be the limit: standardize the target (--standardize), or raise l2"
        remedy += " or the tolerance."
    else:
        remedy = (
            f"Try more than {network.n_inhibitory} inhibitory units (n_inhibitory), a larger "
            "max_iterations or noise_budget, another seed, or --standardize."
        )
    return (
        f"No network that obeys Dale's law met the tolerance of {network.options['tolerance']:g}. "
        f"The best has a covariance mismatch of {found.mismatch:.2g}, and of {found.error:.2g} "
        f"along its worst direction. {remedy}"
    )


def _failure(
    network: ExcitatoryInhibitory, found: Solution, record: sz.Convergence, message: str
) -> sz.ConvergenceError:
    record = attrs.evolve(record, converged=False, message=message)
    best = attrs.evolve(network, convergence=record)
    return sz.ConvergenceError(message, best=best, mismatch=found.mismatch)


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the sampler."""
    return [ExcitatoryInhibitory]
