"""BlackJAX's own kernels, with their gradients counted.

Each runs on the standardized target, which is the diagonal mass matrix that its warm-up would find.
JAX is imported on first use, and its double precision is switched on only while it steps.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

import samplerzoo as sz


@attrs.frozen(eq=False)
class BlackJax(sz.SimulatedSampler):
    """Steps every chain at once with `move`, which a subclass writes for one chain."""

    step_scale: float = 1.0  # relative to a step that suits the narrowest directions
    n_momenta: ClassVar[int] = 0  # for each variable, kept from step to step

    @staticmethod
    def move(key: Any, row: Any, log_density: Any, variances: Any, scale: Any) -> Any:
        """Return one chain's next row, and the gradients that it took."""
        raise NotImplementedError

    def beyond_gaussian(self) -> str:
        """Say that it needs only gradients, so that it can be recommended for a real posterior."""
        return "exact" if self.exact else "unadjusted"

    def initial_state(self, n_chains: int, rng: np.random.Generator) -> sz.Array:
        """Draw exact positions, and any momenta on the unit sphere."""
        momenta = rng.standard_normal((n_chains, self.n_momenta * self.target.dim))
        momenta /= np.linalg.norm(momenta, axis=1, keepdims=True)
        return np.hstack([super().initial_state(n_chains, rng), momenta])

    def step(self, states: sz.Array, rng: np.random.Generator) -> tuple[sz.Array, sz.Array]:
        """Move every chain, and report what each spent."""
        import jax

        shift, unit, standard = self._frame
        scale = sz.validation.positive("step_scale", self.step_scale)
        with jax.enable_x64(True):
            arguments = standard.precision, standard.eigenvalues, scale
            rows, gradients = _compiled(self.move)(
                rng.integers(2**31), (states - shift) / unit, *arguments
            )
        return np.asarray(rows) * unit + shift, np.asarray(gradients)

    @functools.cached_property
    def _frame(self) -> tuple[sz.Array, sz.Array, sz.Gaussian]:
        target, extra = self.target, (0, self.n_momenta * self.target.dim)
        return (
            np.pad(target.mean, extra),
            np.pad(target.std, extra, constant_values=1),
            target.standardized(),
        )


@functools.cache
def _compiled(move: Callable[..., Any]) -> Callable[..., Any]:
    import jax

    def all_chains(seed: Any, rows: Any, precision: Any, variances: Any, scale: Any) -> Any:
        def one(key: Any, row: Any) -> Any:
            return move(key, row, lambda x: -x @ precision @ x / 2, variances, scale)

        return jax.vmap(one)(jax.random.split(jax.random.key(seed), len(rows)), rows)

    return jax.jit(all_chains)


class Nuts(BlackJax):
    """BlackJAX's No-U-Turn sampler, at a step that accepts about 80%."""

    name = "blackjax-nuts"
    exact = True

    @staticmethod
    def move(key: Any, row: Any, log_density: Any, variances: Any, scale: Any) -> Any:
        import blackjax

        step = scale * 1.3 * (variances**-2.0).sum() ** (-1 / 4)
        kernel = blackjax.nuts(log_density, step, np.ones(len(row)))
        # A real run would carry the gradient over, so the one that `init` takes is not counted.
        state, info = kernel.step(key, kernel.init(row))
        return state.position, info.num_integration_steps


class Mala(BlackJax):
    """BlackJAX's Metropolis-adjusted Langevin, at a step that accepts a little over half."""

    name = "blackjax-mala"
    exact = True

    @staticmethod
    def move(key: Any, row: Any, log_density: Any, variances: Any, scale: Any) -> Any:
        import blackjax

        kernel = blackjax.mala(log_density, scale * 1.36 * (variances**-3.0).sum() ** (-1 / 3))
        return kernel.step(key, kernel.init(row))[0].position, 1


@attrs.frozen(eq=False)
class Mclmc(BlackJax):
    """BlackJAX's microcanonical Langevin. It has no correction, and so a small bias."""

    name = "blackjax-mclmc"
    exact = False
    n_momenta = 1

    def __attrs_post_init__(self) -> None:
        if self.target.dim < 2:
            raise sz.SkipSampler("MCLMC needs two dimensions or more.")

    @staticmethod
    def move(key: Any, row: Any, log_density: Any, variances: Any, scale: Any) -> Any:
        import blackjax

        dim = len(variances)
        step = scale * 0.8 * dim**0.5 * (variances**-3.0).sum() ** (-1 / 6)
        kernel = blackjax.mclmc(log_density, L=(dim * variances[-1]) ** 0.5, step_size=step)
        state = kernel.step(key, kernel.init(row[:dim], key)._replace(momentum=row[dim:]))[0]
        return row.at[:dim].set(state.position).at[dim:].set(state.momentum), 2  # McLachlan's two


@sz.hookimpl
def samplerzoo_samplers() -> list[type[sz.Sampler]]:
    """Offer the samplers to samplerzoo."""
    return [Nuts, Mala, Mclmc]
